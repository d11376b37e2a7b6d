"""Refinable functions in one variable, their bases on an interval and their duals. Read `spline.py` first."""
