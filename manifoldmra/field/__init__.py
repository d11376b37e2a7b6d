"""The result: a function on a surface, with its errors, its wavelets and its file. Read `field.py` first."""
