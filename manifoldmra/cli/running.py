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
    usual_hook, reminders = sys.unraisablehook, dict[int, threading.Timer]()

    def stop(number: int, _: Any) -> None:
        # Finalisers and some imports swallow any exception, so the signal comes again until the command has ended.
        if number in reminders:
            reminders[number].cancel()
        reminders[number] = threading.Timer(0.1, os.kill, (os.getpid(), number))
        reminders[number].start()
        if not isinstance(sys.exception(), _Stopped):  # else the clearing up has begun
            raise _Stopped(number)

    sys.unraisablehook = lambda lost: None if isinstance(lost.exc_value, _Stopped) else usual_hook(lost)
    with on_stop_signals(stop):
        try:
            yield
        finally:
            sys.unraisablehook = usual_hook
            for reminder in reminders.values():
                reminder.cancel()
            if reminders:  # in place of any error that a library has made of it
                raise _Stopped(next(iter(reminders)))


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
