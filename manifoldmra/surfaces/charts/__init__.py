"""The user's own charts: calling, matching and continuing them. Read `maps.py` first."""
