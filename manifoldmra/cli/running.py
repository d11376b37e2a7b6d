"""The command line: how faults, warnings and the wait for the compiler reach the user."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from ..errors import DataWarning, DrawingError, InputError
from .arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    options = parser().parse_args(arguments)
    say_once = cache(lambda message: print(message, file=sys.stderr))
    try:
        with warnings.catch_warnings(), _noting_the_compiler(say_once):
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
            import_module(f".{options.module}", __package__).run(options)
            sys.stdout.flush()
    except (InputError, DrawingError, MemoryError) as fault:
        print(f"error: {str(fault) or 'There is not enough memory.'}", file=sys.stderr)
        return 2 if isinstance(fault, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


@contextmanager
def _noting_the_compiler(say: Callable[[str], None]) -> Iterator[None]:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            say("Compiling some loops for this machine. That happens only on their first use ...")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
