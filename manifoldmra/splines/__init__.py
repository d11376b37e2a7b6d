"""Splines in one variable, and their bases on an interval."""
