"""What an adaptive fit has chosen, as `field.settings["adaptive"]` holds it."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from ..basics.arrays import Array
from ..surfaces.layout import Layout
from .grain import Grain
from .local_factor import EVEN, LocalFactor
from .refined.tree import CellTree


class Adaptation:
    """The halved cells from a `level` on, and the factors on the energy and on the weights of the samples.
    The energy may follow a `grain` too.

    Their keys mean something only on the layout with the same `fingerprint`.
    """

    def __init__(
        self,
        fingerprint: int,
        level: int,
        split: Sequence[Array],
        smoothing: LocalFactor,
        precision: LocalFactor,
        grain: Grain | None = None,
    ) -> None:
        self.fingerprint, self.level, self.split = fingerprint, level, tuple(split)
        self.smoothing, self.precision, self.grain = smoothing, precision, grain
        self._identity = fingerprint, level, tuple(keys.tobytes() for keys in split), smoothing, precision, grain

    @classmethod
    def of(
        cls, tree: CellTree, smoothing: LocalFactor | None, precision: LocalFactor | None, grain: Grain | None = None
    ) -> "Adaptation":
        """Return that with the cells of a tree."""
        return cls(fingerprint(tree.layout), tree.level, tree.split, smoothing or EVEN, precision or EVEN, grain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Adaptation) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __bool__(self) -> bool:
        return bool(self.split or self.smoothing or self.precision or self.grain)

    def __repr__(self) -> str:
        parts = {f"levels {self.level} to {self.level + len(self.split)}": self.split}
        varying = {"smoothing": self.smoothing, "noise": self.precision, "grain": self.grain}
        return f"Adaptation({', '.join(name for name, part in (parts | varying).items() if part)})"

    def tree(self, layout: Layout, level: int) -> CellTree:
        """Return the cells. For another `level` than its own, the largest ones are halved, or all are of that level."""
        own = CellTree(layout, self.level, self.split)
        return own.at_least(level) if level >= self.level else own.up_to(level)

    def state(self) -> dict[str, Array]:
        """Return the arrays for a file."""
        arrays = {"fingerprint": np.array(self.fingerprint), "level": np.array(self.level)}
        arrays |= {f"halved.{depth}": keys for depth, keys in enumerate(self.split)}
        arrays |= self.grain.state("grain") if self.grain else {}
        return arrays | self.smoothing.state("smoothing") | self.precision.state("precision")

    @classmethod
    def from_state(cls, state: Mapping[str, Array]) -> "Adaptation":
        """Undo `state`."""
        split = [state[f"halved.{depth}"] for depth in range(sum(name.startswith("halved.") for name in state))]
        smoothing, precision = (LocalFactor.from_state(state, name) for name in ("smoothing", "precision"))
        return cls(
            int(state["fingerprint"]),
            int(state["level"]),
            split,
            smoothing,
            precision,
            Grain.from_state(state, "grain"),
        )


def fingerprint(layout: Layout) -> int:
    """Return a checksum of how the patches meet."""
    tables = layout.cells, layout.periodic, layout.across, layout.flipped
    return zlib.crc32(np.concatenate([np.ravel(table) for table in tables]).astype("<i8").tobytes())
