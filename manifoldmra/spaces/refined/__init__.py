"""Locally refined spaces, from truncated hierarchical B-splines. Read `tree.py` first, then `hierarchy.py`."""
