"""Columns that hold classes: text, a pandas category, or booleans."""

from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from .meaning import MOST_LABELS

BOOLEANS = "False", "True"


def holds_classes(name: str, column: Any) -> bool:
    """Tell classes from numbers. Text that is all numbers counts as numbers."""
    if str(getattr(column, "dtype", "")) == "category":
        return True
    if (kind := np.asarray(column).dtype.kind) not in "OSUT":
        return kind == "b"
    labels = coded_labels(name, column)[1]
    words = [label for label in labels if not _is_number(label)]
    if words and len(labels) - len(words) > max(MOST_LABELS, len(words)):
        raise InputError(
            f"The covariate {name!r} holds numbers, but also text such as {words[0][:40]!r}. Mend those entries, or "
            "give a pandas category if all are classes."
        )
    return bool(words)


def coded_labels(name: str, column: Any) -> tuple[Array, tuple[str, ...]]:
    """Return the number of each entry's label, or -1 if it is missing or blank; and the labels, in order."""
    import pandas as pd

    entries = np.array(column, object)
    if np.ma.is_masked(column):
        entries[np.ma.getmaskarray(column)] = None
    try:
        codes, found = pd.factorize(entries.ravel())
    except TypeError:
        raise InputError(f"The covariate {name!r} must have one number or one label for each point.") from None
    texts = [_text(label) for label in found]
    labels = tuple(sorted(set(texts) - {""}, key=lambda text: (float(text) if _is_number(text) else np.inf, text)))
    return renumbered(codes, texts, labels).reshape(entries.shape), labels


def renumbered(codes: Array, labels: Any, classes: tuple[str, ...]) -> Array:
    """Turn the numbers of some labels into those of the same classes, or -1."""
    number_of = {label: number for number, label in enumerate(classes)}
    return np.array([*(number_of.get(label, -1) for label in labels), -1])[codes]


def _text(label: Any) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label).strip()


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
