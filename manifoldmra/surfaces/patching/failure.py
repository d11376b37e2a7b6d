"""How one way to cut a mesh gives up, so that a plainer one can be taken."""

NEW_VERTICES, NEW_VERTICES_A_FACE = 200_000, 16  # that one step may add: to any mesh, and for each face that it has


class LayoutError(Exception):
    """The work is beyond its bound, or the patches are not valid. The message is the cause, as a clause."""


def check_growth(faces: int, new_vertices: int) -> None:
    """Raise a LayoutError if a step would add vertices out of all proportion to the faces that it starts from."""
    if new_vertices > NEW_VERTICES + NEW_VERTICES_A_FACE * faces:
        raise LayoutError("its faces are too long and thin to be split")
