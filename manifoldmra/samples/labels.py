"""The dates, numbers or names that tell the fields of a series apart, each as one text."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Array
from ..errors import warn
from ..io.tables.cells import MISSING
from .meaning import DATE

ISO, MIDNIGHT = "ISO8601", r"[ T]00:00:00(?:Z|[-+]\d\d:?\d\d)$"


class Labels(NamedTuple):
    """`texts` are in order. `form` is "number", "text", or the format in which the dates were written."""

    texts: list[str]
    form: str

    @classmethod
    def of(cls, name: str, column: Any) -> "Labels":
        """Find those of a pandas series."""
        cells = label_texts(column).dropna().drop_duplicates()
        form = _form(name, cells) if len(cells) else "text"
        return cls(list(map(_as_text, sorted(set(_parsed(cells, form))))), form)

    def codes(self, column: Any) -> Array:
        """Return the number of each entry's label, or -1. Dates may also be written as in ISO 8601."""
        import pandas as pd

        which, cells = pd.factorize(label_texts(column))
        cells, number = pd.Series(cells), {text: k for k, text in enumerate(self.texts)}
        parsed = _parsed(cells, self.form)
        parsed = parsed.fillna(_parsed(cells, ISO)) if self.are_dates else parsed
        return np.array([*(-1 if pd.isna(each) else number.get(_as_text(each), -1) for each in parsed), -1])[which]

    @property
    def are_dates(self) -> bool:
        """Whether the texts are dates or times in ISO 8601, and in UTC if they had a zone."""
        return self.form not in ("number", "text")

    @property
    def values(self) -> Array:
        """The labels as dates, numbers or texts."""
        if self.form == "number":
            return np.array(self.texts, int if all(text.lstrip("-").isdigit() for text in self.texts) else float)
        return np.array(self.texts, "datetime64[us]" if self.are_dates else str)


def label_texts(column: Any) -> Any:
    """Return the entries as text, with NaN for a blank."""
    import pandas as pd

    cells = column.astype(object).map(lambda cell: str(cell).strip(), na_action="ignore").astype(object)
    known = pd.Series(cells.dropna().unique(), dtype=object)
    is_blank = known.str.lower().isin(MISSING)
    # Among names, NA may be Namibia.
    is_blank &= (known == "") | bool(known[~is_blank].str.match(r"[-+.]?\d").all())
    ends = r"(?<=\d)\.0$" if known[~is_blank].str.fullmatch(r"-?\d+(\.0)?").all() else "(?!)"
    ends = MIDNIGHT if known[~is_blank].str.contains(MIDNIGHT).all() else ends  # days, in whatever zone
    return cells.map(dict(zip(known, known.str.replace(ends, "", regex=True).where(~is_blank), strict=True))).astype(
        object
    )


def _form(name: str, cells: Any) -> str:
    from pandas.tseries.api import guess_datetime_format

    first, forms = cells.iloc[0], ["%Y%m%d"] * bool(cells.str.fullmatch(r"(19|20)\d{6}").all())
    if DATE.match(first):
        with warnings.catch_warnings(action="ignore"):  # that the day comes first, or does not
            guesses = [guess_datetime_format(first, dayfirst=flag) for flag in (False, True)]
        forms = [ISO] if first[:4].isdigit() else list(dict.fromkeys(filter(None, guesses)))
    forms = [form for form in forms if _parsed(cells, form).notna().all()]
    if len(forms) > 1 and not _parsed(cells, forms[0]).equals(_parsed(cells, forms[1])):
        warn(f"In {name!r}, {first} may have the day or the month first, so it is taken as a name. Write YYYY-MM-DD.")
        return "text"
    are_numbers = _parsed(cells, "number").nunique() == len(cells)  # unlike the lines 1.1 and 1.10
    return forms[0] if forms else "number" if are_numbers else "text"


def _parsed(cells: Any, form: str) -> Any:
    import pandas as pd

    if form == "number":
        return pd.to_numeric(cells, errors="coerce")
    return cells if form == "text" else pd.to_datetime(cells, format=form, errors="coerce", utc=True)


def _as_text(label: Any) -> str:
    if hasattr(label, "isoformat"):
        return label.isoformat().removesuffix("+00:00").removesuffix("T00:00:00")
    return str(label).removesuffix(".0") if isinstance(label, float) else str(label)
