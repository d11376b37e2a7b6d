"""From the user's rows to located, scaled samples. Read `intake.py` first."""
