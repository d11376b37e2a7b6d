"""Tables as the command takes them, for the tests of their formats."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from manifoldmra.cli.arguments import parser
from manifoldmra.cli.fit import request_of
from manifoldmra.samples.files import from_files


def taken(path, *more, surface=None):
    """Return the points, the fitted columns by name, the whole table and the warnings."""
    options = parser().parse_args(["fit", "box", *more])
    with warnings.catch_warnings(record=True, action="always") as said:
        (file,) = from_files(request_of(options), options.value or [], [Path(path)], surface)
        parts = list(file.points())
    values = {name: np.concatenate([part.table.numbers(name) for part in parts]) for name in file.values}
    frame = pd.concat([part.table.frame for part in parts])
    return np.vstack([part.array for part in parts]), values, frame, " ".join(str(each.message) for each in said)


def written(text, name="a.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name
