"""The wavelet transform of a glued space. Read `transform.py` first."""
