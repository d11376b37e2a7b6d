"""Files in and out. Read `files.py` first."""
