"""From sums over samples to coefficients."""
