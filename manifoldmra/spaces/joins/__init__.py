"""The resolutions of the identity R_i, which join the patches. Read `join.py` first."""
