"""Values on a circle are fitted as points of the complex plane. Errors are then chords, in the values' own unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...field.field import Field
from ...field.kinds.cyclic import CyclicField
from ...samples.sources import Chunk, Source
from .free import Kind


@dataclass
class Cyclic(Kind):
    """Values that differ by a whole number of periods are the same."""

    period: float

    def encoded(self, source: Source) -> Source:
        return source.mapped(self._on_circle)

    def encoded_value(self, value: float) -> complex:
        return complex(self._on_circle(Chunk(0, np.empty(0), np.array(value), None)).values)

    def field(self, arguments: dict[str, Any]) -> Field:
        arguments["settings"]["period"] = self.period
        return CyclicField(**arguments, period=self.period)

    def _on_circle(self, chunk: Chunk) -> Chunk:
        if np.iscomplexobj(chunk.values):
            raise InputError(
                "Complex values have no place on a circle: `period` takes real ones, such as their angles."
            )
        radius = self.period / (2 * np.pi)
        with np.errstate(invalid="ignore"):  # an infinite value becomes NaN, like a missing one
            return chunk._replace(values=radius * np.exp(1j * (chunk.values % self.period) / radius))
