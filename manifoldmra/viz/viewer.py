"""A window with a slider over the levels, and switches."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .datasets import drawn
from .layers import Layers, outlook
from .solid import add_layers
from .stage import aim_camera
from .subject import AtPlaces, Panel, Subject

SWITCH, MARGIN, ABOVE_BAR = 26, 12, 90  # pixels


class Viewer:
    """`subject` has the field's panel and perhaps that of its error; `at_level` gives its part on a level."""

    def __init__(self, plotter: Any, subject: Subject, levels: range, at_level: Callable[[int], AtPlaces]) -> None:
        self._plotter, self._subject, self._at_level = plotter, subject, at_level
        self._dataset, self._places = drawn(subject.space)
        self._level, self._actors, self._on = levels[-1], list[Any](), set[str]()
        # The colours stay those of the whole field, so that levels can be compared.
        scale = Layers.of(subject, subject.panels[0], self._dataset, self._places).scale
        self._subject = subject._replace(clim=scale[:2], cmap=scale.colours)
        self._redraw()
        aim_camera(plotter, *outlook(subject, self._dataset))

        offered = {
            "samples": subject.panels[0].samples is not None,
            "patches": True,
            "standard error": len(subject.panels) > 1,
        }
        for row, name in enumerate(filter(offered.__getitem__, offered)):
            bottom = ABOVE_BAR + row * (SWITCH + MARGIN)
            plotter.add_checkbox_button_widget(
                partial(self.switch, name), position=(MARGIN, bottom), size=SWITCH, border_size=2, color_off="white"
            )
            plotter.add_text(name, position=(2 * MARGIN + SWITCH, bottom), font_size=9, color="black")
        if len(levels) > 1:
            place = {"pointa": (0.02, 0.93), "pointb": (0.2, 0.93), "title_height": 0.025, "style": "modern"}
            ends = levels[0], levels[-1]
            plotter.add_slider_widget(
                self.slide, ends, value=ends[1], title="level", color="black", fmt="%.0f", **place
            )

    def slide(self, position: float) -> None:
        """Show the field up to a level."""
        if round(position) != self._level:
            self._level = round(position)
            self._redraw()

    def switch(self, name: str, on: bool) -> None:
        """Show or hide something."""
        self._on = self._on | {name} if on else self._on - {name}
        self._redraw()

    def _redraw(self) -> None:
        subject, on = self._subject, self._on
        panel: Panel = subject.panels["standard error" in on]
        if not panel.is_error:
            panel = panel._replace(title=f"{panel.title} at level {self._level}", values=self._at_level(self._level))
        panel = panel if "samples" in on else panel._replace(samples=None)
        shown = subject._replace(patches="patches" in on)
        before = self._actors
        self._actors = add_layers(self._plotter, Layers.of(shown, panel, self._dataset, self._places), panel.title)
        for actor in before:
            self._plotter.renderer.RemoveViewProp(actor)
        self._plotter.render()
