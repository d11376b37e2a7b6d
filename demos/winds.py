"""Winds on the globe from scattered stations, as one field of tangent vectors, and their curl."""

import numpy as np
from _shared import SMALL, output, plotter, rms

import manifoldmra as mra

globe = mra.Sphere()
STORMS = mra.lonlat([-30, 20, 100, 170, -100, 10, 90, -150], [50, 45, 55, 45, 40, -45, -50, -50])


def wind(points):
    """Trade winds, westerlies and cyclones, in m/s."""
    belts = np.cross([0, 0, 1], points) * (-6 * np.cos(5 * np.arcsin(points[:, 2:].clip(-1, 1))))
    strengths = 110 * np.sign(STORMS[:, 2]) * np.exp(25 * (points @ STORMS.T - 1))
    return belts + np.cross(strengths @ STORMS, points)


stations = globe.sample(300 if SMALL else 2500, seed=0)
measured = wind(stations) + np.cross(stations, np.random.default_rng(5).normal(0, 1.5, stations.shape))
field = mra.fit(globe, stations, measured, tangent=True, **{"level": 2, "smoothing": 1e-6} if SMALL else {})

tests = globe.sample(20_000, seed=1)
error, share = 1.5**0.5 * rms(field(tests) - wind(tests)), rms(field.divergence(tests)) / rms(field.curl(tests))
print(f"Noise of 1.5 m/s in each direction leaves an RMS error of {error:.2f} m/s.")
print(f"The true winds have no divergence; that of the fitted ones is {share:.0%} of their curl.")

view = plotter(1, 2, (560, 600))
field.plot(plotter=view)
view.subplot(0, 1)
curl = mra.project(mra.Space(globe, 2 if SMALL else 4), field.curl)
mra.Field(curl.space, curl.coefficients, names=["curl (m/s a radian)"]).plot(plotter=view, contours=True)
view.screenshot(output("winds.png"))
view.close()
