"""`python -m manifoldmra` is the command."""

from .cli import main

raise SystemExit(main())
