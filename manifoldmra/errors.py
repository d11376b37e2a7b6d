"""What the library raises, and how it warns."""

import sys
import warnings
from pathlib import Path


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class MeshError(InputError):
    """A mesh or a mesh file cannot be used."""


class NotFittedError(InputError):
    """A field that was made from coefficients is asked about samples."""

    def __str__(self) -> str:
        return "Only a field that `fit` made, or a multiple of one, knows its samples and its standard error."


class DrawingError(RuntimeError):
    """This system cannot draw the picture: it has no OpenGL, or no display for a window."""


class DataWarning(UserWarning):
    """There is a result, but rows were dropped or moved, or part of it rests on too little data."""


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the caller's own line."""
    package, frame, depth = str(Path(__file__).parent), sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)
