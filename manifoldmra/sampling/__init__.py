"""The paper's algorithms: P_j, RESTORE, INTEGRATE and quadrature weights. Read `restore.py` first."""
