"""What bounds cost, in time and in error. Usage: bounds.py"""

import warnings
from pathlib import Path

import numpy as np
from speed import best_of

import manifoldmra as mra

BRACKET = Path(__file__).parent.parent / "meshes/bracket.obj"
CASES = {
    "box": (mra.Box([(-1, 1), (-1, 1)]), 300),
    "sphere": (mra.Sphere(), 3000),
    "sphere, many samples": (mra.Sphere(), 100_000),
    "mesh": (mra.load(BRACKET), 1000),
}


def rain(surface, points):
    """Dry on half the surface."""
    x, y, *_ = (3 * points / surface.diameter).T
    return (np.sin(3 * x + 1) * np.cos(4 * y) + 0.3 * y).clip(0)


def compare(name, surface, count):
    points, tests = surface.sample(count, seed=0), surface.sample(20_000, seed=1)
    values = rain(surface, points) + np.random.default_rng(0).normal(0, 0.05, count)

    def timed(**options):
        return best_of(2, lambda: mra.fit(surface, points, values, **options))

    (free, free_time), (bounded, bounded_time) = timed(), timed(bounds=(0, None))
    given = timed(**bounded.settings)[1] / timed(**bounded.settings | {"bounds": None})[1]
    errors = [np.sqrt(np.mean((field(tests) - rain(surface, tests)) ** 2)) for field in (bounded, free)]
    print(
        f"{name:22} {bounded_time:5.2f} s against {free_time:5.2f} s free: {bounded_time / free_time:.2f} times, "
        f"and {given:.1f} at given settings; RMS error {errors[0]:.4f} against {errors[1]:.4f}",
        flush=True,
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Samples beyond the bounds")
    for name, case in CASES.items():
        compare(name, *case)
