"""Machined parts, as solids of manifold3d and as meshes."""

import numpy as np
from manifold3d import CrossSection, Manifold


def arrays(solid):
    mesh = solid.to_mesh64()
    return np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int64)


def block(*sides):
    return Manifold.cube(sides, True)


def cylinder(height, radius, sides=32, top=None):
    return Manifold.cylinder(height, radius, radius if top is None else top, sides, True)


def gear(teeth, thickness=0.3, twist=0.0):
    angles = 2 * np.pi / teeth * (np.arange(teeth)[:, None] + [0, 0.15, 0.45, 0.6]).ravel()
    outline = np.tile([1, 1 + 3 / teeth, 1 + 3 / teeth, 1], teeth) * np.exp(1j * angles)
    wheel = CrossSection([np.c_[outline.real, outline.imag]]).extrude(thickness, int(twist / 2), twist)
    return wheel - cylinder(2, 0.25)


def drilled_plate(holes, radius):
    plate = block(2, 1.3, 0.1)
    for x, y in np.random.default_rng(0).uniform(-1, 1, (holes, 2)) * [0.9, 0.55]:
        plate -= cylinder(1, radius).translate((x, y, 0))
    return plate


def rounded_block(radius, sides=24):
    ball = Manifold.sphere(radius, sides)
    return Manifold.batch_hull([ball.translate((x, y, z)) for x in (0, 2) for y in (0, 1.2) for z in (0, 0.5)])


def screw(turns):
    thread = CrossSection.circle(0.3, 24).translate((0.05, 0)).extrude(2, 24 * turns, 360 * turns)
    return thread + cylinder(0.3, 0.6, 6)


def random_part(generator):
    """A union and difference of a few boxes, cylinders, cones and gears."""

    def primitive(size):
        sides, count = size * generator.uniform(0.15, 1, 3), int(generator.choice([6, 14, 32, 60]))
        solid = [
            block(*sides),
            cylinder(2 * sides[0], sides[1] / 2, count),
            cylinder(sides[0], sides[1] / 2, count, top=0),
            gear(int(generator.integers(7, 20))).scale(sides[[0, 0, 1]] / 2),
        ][generator.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
        turn = generator.uniform(0, 90, 3) if generator.random() < 0.4 else 90.0 * generator.integers(2, size=3)
        return solid.rotate(turn).translate(generator.normal(0, 0.15, 3))

    solid = primitive(1.5)
    for _ in range(generator.integers(1, 5)):
        other = (
            solid + primitive(1) if generator.random() < 0.5 else solid - primitive(10 ** generator.uniform(-1.5, 0))
        )
        solid = solid if other.is_empty() else other
    return solid
