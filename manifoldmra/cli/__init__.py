"""The commands, with one module for each. Read `arguments.py` first."""

from .running import main as main
