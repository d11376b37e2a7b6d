"""Quadrature rules for regions of a surface, fine enough for the functions of a space. Read `rule.py` first."""
