"""A globe from a satellite's tracks: the field, its standard error, and its mean with an error bar."""

import numpy as np
import pandas as pd
from _shared import SMALL, output, plotter, rms

import manifoldmra as mra


def temperature(points):
    """Warm tropics, with meandering fronts."""
    x, y, z = points.T
    return 28 - 26 * z**2 + 4 * np.sin(7 * x + 3 * np.sin(5 * z)) * np.cos(6 * y) + 2 * np.sin(9 * z + 4 * y)


# The orbit leans by 66°, so it never sees the poles, and the globe turns beneath it.
orbits, count = 26, 1500 if SMALL else 12_000
angle = np.linspace(0, 2 * np.pi * orbits, count, endpoint=False)
lean = np.radians(66)
lat = np.degrees(np.arcsin(np.sin(lean) * np.sin(angle)))
lon = np.degrees(np.arctan2(np.cos(lean) * np.sin(angle), np.cos(angle)) - angle / orbits)
points = mra.lonlat(lon, lat)
measured = temperature(points) + np.random.default_rng(0).normal(0, 1.0, count)

globe = mra.Sphere()
field = mra.fit(globe, points, pd.Series(measured, name="temperature (°C)"), level=3 if SMALL else None)

tests = globe.sample(20_000, seed=1)
errors, seen = field(tests) - temperature(tests), np.abs(tests[:, 2]) < np.sin(lean)
covered = np.mean(np.abs(errors) < 1.96 * field.std(tests))
print(
    f"Noise of 1 °C leaves an RMS error of {rms(errors[seen]):.2f} °C under the tracks, {rms(errors):.2f} °C overall."
)
print(f"The 95% intervals hold the truth at {covered:.0%} of the globe.")
mean, bar = field.integrate() / globe.area, 1.96 * field.integral_std() / globe.area
truth = mra.project(mra.Space(globe, 4), temperature).integrate() / globe.area
print(f"Mean {mean:.2f} ± {bar:.2f} °C; the truth is {truth:.2f}, and the samples' own mean {measured.mean():.2f}.")

view = plotter(1, 2, (560, 600))
field.plot(plotter=view, samples=True)
view.add_text(f"mean\n{mean:.2f} ± {bar:.2f} °C", position="upper_left", font_size=8)
view.subplot(0, 1)
field.plot(plotter=view, std=True)
view.screenshot(output("globe.png"))
view.close()
