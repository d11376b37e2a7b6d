"""RESTORE converging on the sphere: the iterate beside its error, step by step."""

import numpy as np
from _shared import SMALL, output, plotter, rms
from PIL import Image

import manifoldmra as mra

sphere = mra.Sphere()
space = mra.Space(sphere, 2 if SMALL else 3)
truth = mra.project(space, lambda p: np.sin(7 * p[:, 1] + 2 * p[:, 0]) * np.cos(6 * p[:, 2]))
points, tests = sphere.sample(5 * space.dimension, seed=0), sphere.sample(5000, seed=1)

frames, limit = [], None
for steps in [0, 4] if SMALL else [0, 1, 2, 3, 4, 6, 8, 11, 15, 20]:
    field = mra.restore(space, points, truth(points), iterations=steps)
    error = mra.Field(space, field.coefficients - truth.coefficients)
    limit = limit or np.abs(error(tests)).max() / 3
    caption = f"iteration {steps}: RMS error {rms(error(tests)):.1e}"
    print(caption)
    error.names = [caption]

    view = plotter(1, 2, (300, 340))
    mra.Field(space, field.coefficients, names=["iterate"]).plot(plotter=view, clim=(-1, 1), cmap="viridis")
    view.subplot(0, 1)
    error.plot(plotter=view, clim=(-limit, limit))
    frames.append(Image.fromarray(view.screenshot()))
    view.close()

print(f"The slowest part of the error shrinks by {field.report['rate']:.2f} in a step.")
palette = frames[0].quantize()
frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
frames[0].save(output("restore_animation.gif"), save_all=True, append_images=frames[1:], duration=700, loop=0)
