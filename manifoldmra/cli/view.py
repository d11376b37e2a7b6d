"""`manifoldmra view`."""

import signal
from argparse import Namespace

from ..errors import DrawingError, InputError
from ..field.loading import load_field
from ..io.files import STOP_SIGNALS
from ..sampling.browsing import open_viewer, panel_titles
from ..viz.opengl import has_display
from ..viz.stage import PICTURES, scene
from .inputs import check_outputs, plot_options


def run(options: Namespace) -> None:
    """Open a saved field in a window, or write its picture."""
    check_outputs([options.plot] if options.plot else [], PICTURES, [options.field])
    field = load_field(options.field)
    names = panel_titles(field)
    if options.value not in (None, *names, *field.names):
        raise InputError(f"{options.field} has no column {options.value!r}. Its columns are {', '.join(names)}.")
    shown = plot_options(options.show, field.space.surface, options.plot)
    if not options.plot and not has_display():
        raise DrawingError("There is no display for a window. Write a file instead, with --plot field.png or .html.")
    for number in () if options.plot else filter(lambda each: callable(signal.getsignal(each)), STOP_SIGNALS):
        signal.signal(number, signal.SIG_DFL)  # no handler runs while a window waits, and there is no file to remove
    if options.plot or field.space.axes == 1 or shown.get("world_map"):
        clim = "shared" if shown.pop("shared", False) else None
        field.plot(options.plot, column=options.value, clim=clim, **shown)
        return
    with scene(1, None) as plotter:
        open_viewer(plotter, field, options.value or names[0], shown)
