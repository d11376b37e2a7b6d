"""The quadratic forms that a penalty is made of. Read `laplacian.py` first."""
