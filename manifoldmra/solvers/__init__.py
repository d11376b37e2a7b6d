"""One penalised problem, with given settings. Read `penalised.py` first."""
