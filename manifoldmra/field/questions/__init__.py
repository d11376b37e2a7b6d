"""What people ask of a field: regions' means, chances, draws, and where to sample next. Read `regions.py` first."""
