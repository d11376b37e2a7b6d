"""The command line: how faults, warnings, signals and the wait for the compiler reach the user."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from ..errors import DataWarning, DrawingError, InputError
from ..io.files import on_stop_signals
from .arguments import parser
from .streams import say, standard_streams


class _Stopped(BaseException):
    """A signal, whose number is the argument, asks the command to end."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    say_once = cache(say)
    try:
        with _unwinding_on_signals(), standard_streams():
            options = parser().parse_args(arguments)
            with warnings.catch_warnings(), _noting_the_compiler(say_once):
                warnings.simplefilter("always", DataWarning)
                warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
                import_module(f".{options.module}", __package__).run(options)
    except (InputError, DrawingError, MemoryError) as fault:
        say(f"error: {str(fault) or 'There is not enough memory.'}")
        return 2 if isinstance(fault, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except _Stopped as stop:
        return 128 + stop.args[0]
    except BrokenPipeError:  # as after `| head`
        return 141
    except OSError as fault:
        say(f"error: Cannot use {fault.filename or 'a file'}: {fault.strerror or fault}.")
        return 2
    return 0


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Let SIGTERM end the command as Ctrl-C does, so that temporary files and child processes go too."""
    usual_hook, received = sys.unraisablehook, list[int]()

    def stop(number: int, _: Any) -> None:
        received.append(number)
        raise _Stopped(number)

    def signal_again(lost: Any) -> None:  # an exception cannot leave a finaliser, or a callback from C
        if isinstance(lost.exc_value, _Stopped):
            threading.Timer(0.01, os.kill, (os.getpid(), received[0])).start()
        else:
            usual_hook(lost)

    sys.unraisablehook = signal_again
    try:
        with on_stop_signals(stop):
            yield
    except Exception:
        if received:  # a library has turned it into an error of its own, as imports do
            raise _Stopped(received[0]) from None
        raise
    finally:
        sys.unraisablehook = usual_hook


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
