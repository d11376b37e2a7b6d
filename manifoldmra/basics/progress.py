"""A progress bar, shown only on request. The work tells what it is doing whether or not anyone listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_BAR: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def shown(wanted: bool) -> Iterator[None]:
    """Show the progress of the work inside on standard error."""
    if not wanted or _BAR.get() is not None:
        yield
        return
    from tqdm.auto import tqdm

    with tqdm(total=1.0, leave=False, miniters=0, bar_format="{desc:42} {percentage:3.0f}%|{bar:25}| {elapsed}") as bar:
        token = _BAR.set(bar)
        try:
            yield
        finally:
            _BAR.reset(token)


def tell(task: str, done: float) -> None:
    """Name the present task, and the share of it that is done."""
    if (bar := _BAR.get()) is not None:
        bar.set_description_str(task, refresh=task != bar.desc)
        bar.update(min(max(done, 0), 1) - bar.n)
