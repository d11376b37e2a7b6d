"""Surfaces: each gives its patches, the nearest point to any other, and quadrature nodes."""
