"""Arrays, threads, progress and limits, which every other folder uses. Read `arrays.py` first."""
