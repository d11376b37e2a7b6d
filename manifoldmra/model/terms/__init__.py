"""The terms whose sum is the expected value of a sample. Read `term.py` first."""
