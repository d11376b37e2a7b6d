"""The user's own maps of the unit square: calling them, inverting them, and finding where they meet."""
