"""The commands, with one module for each. Read `arguments.py` first."""

from .arguments import parser as parser
from .running import main as main
