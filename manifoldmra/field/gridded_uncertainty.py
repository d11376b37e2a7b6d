"""The uncertainty of a field from a file of format 1 or 2, which holds standard errors on a grid and no posterior."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Array
from ..errors import InputError
from ..spaces.levels import finest_level
from ..spaces.local_factor import LocalFactor
from ..spaces.nodal import hats_on
from ..spaces.rules.whole import Domain, Whole
from ..spaces.space import Space
from ..splines.bspline import LINEAR
from ..surfaces.surface import Places
from .stored import tree_from, under
from .uncertainty import AtPlaces, StdAt, Uncertainty

LOG_OF_UNKNOWN = 30.0  # of a standard error over the noise: the files have 40 on a piece with no sample
NO_POSTERIOR = "An earlier release saved this field without its posterior, so it cannot give"
FIT_AGAIN = "Fit the samples again; its `settings` repeat the values."
UNFIT = "its standard errors do not fit together"


def added_since_format_1(noise: Array, report: dict[str, Any]) -> dict[str, Array]:
    """Return the arrays that format 1 lacks. Its `noise` is that of a sample with all the weight."""
    counts = report["samples"] + report["dropped"] - np.array(report["missing"])
    return {"limits": np.ones(noise.shape), "scatter": noise * np.sqrt(counts)}


class GriddedUncertainty(Uncertainty):
    """Made from the `arrays` of a file, or raises a `ValueError`. A complex column has two real `parts`.

    With covariates, the arrays `effects.*` hold their `covariance`, and the `smoothed` field of each.
    """

    def __init__(self, space: Space, columns: int, parts: int, arrays: dict[str, Array]) -> None:
        self._space, self.arrays = space, arrays
        self.kind, self.limits, self._noise = arrays["kind"], arrays["limits"], arrays["noise"]
        self._check(columns)
        self._scatter = arrays["scatter"].astype(float).reshape(columns)
        self._precisions = [LocalFactor.from_state(arrays, f"precision.{k}") for k in range(columns)]
        self._locals = [LocalFactor.from_state(arrays, f"local.{k}") for k in range(columns)]

        patch, coordinates = arrays["patch"].astype(int, casting="safe"), arrays["coordinates"].astype(float)
        if coordinates.shape != (*patch.shape, space.axes) or not np.isin(patch, space.order).all():
            raise ValueError("the places of its samples do not fit the surface")
        self._places, self._sample_kind = (
            Places(patch, coordinates.clip(0, 1)),
            arrays["sample_kind"].reshape(patch.shape),
        )
        self._misfits = []
        if "misfits" in arrays:
            counts = np.array([np.count_nonzero(self._sample_kind == own) for own in self.kind])
            table = arrays["misfits"].astype(np.float32).reshape(counts.sum(), parts)
            self._misfits = np.split(table, np.cumsum(counts)[:-1])

        effects = under("effects.", arrays)
        self._covariance = effects.get("covariance", np.empty((columns, 0, 0))).astype(float)
        count = self._covariance.shape[-1]
        self._covariance = self._covariance.reshape(columns, count, count)
        self._smoothed = effects.get("smoothed", np.empty(0)).astype(float).reshape(space.dimension, columns * count)

    @cached_property
    def hats(self) -> Space:
        surface, nodes, level = self._space.surface, len(self.gaps), int(self.arrays["level"])
        if not 0 <= level <= finest_level(surface, 4 * nodes, LINEAR):
            raise ValueError(UNFIT)
        return hats_on(surface, tree_from(surface, level, self.arrays, nodes))

    @cached_property
    def gaps(self) -> Array:
        return self.arrays["gaps"]

    @property
    def misfits(self) -> list[Array]:
        return self._misfits

    @property
    def is_cheap(self) -> bool:
        return "logs" in self.arrays

    @property
    def has_noise(self) -> bool:
        return not np.isnan(self._noise).any()

    def samples_of(self, column: int) -> Places:
        return self._places.take(self._sample_kind == self.kind[column])

    def std_at(self, with_noise: bool = False) -> StdAt:
        self._require_errors()
        logs_at, layout = self.hats.evaluator(self.arrays["logs"].astype(float)), self.hats.tree.layout

        def std(places: Places, covariates: Array | None) -> Array:
            logs = logs_at(places)[:, self.kind]
            errors = np.exp(logs) * self._noise
            for column, (precision, local) in enumerate(zip(self._precisions, self._locals, strict=True)):
                if with_noise:
                    errors[:, column] = np.hypot(
                        errors[:, column], self._scatter[column] / np.sqrt(precision(layout, places))
                    )
                errors[:, column] /= np.sqrt(local(layout, places))
            if self._smoothed.size:
                errors = self._widened(errors, covariates, self._space.evaluate(places, self._smoothed))
            return np.where(logs > LOG_OF_UNKNOWN, np.inf, errors)

        return std

    def integral_std(self, domain: Domain, covariates: AtPlaces | None = None) -> Array:
        self._require_errors()
        if not isinstance(domain, Whole) or domain.density is not None:
            raise InputError(f"{NO_POSTERIOR} the error of a region's integral, or of one by true area. {FIT_AGAIN}")
        errors = self.arrays["of_integral"].reshape(self.gaps.shape[1])[self.kind][None] * self._noise
        if not self._smoothed.size:
            return errors
        integrals = None if covariates is None else domain.sums(covariates)
        return self._widened(errors, integrals, self._space.integrals[None] @ self._smoothed)

    def deviations(self, column: int, count: int, generator: np.random.Generator) -> tuple[Space, Array, Array]:
        raise InputError(f"{NO_POSTERIOR} draws, or the errors of areas and slopes. {FIT_AGAIN}")

    def between(self, places: Places, covariates: Array | None, column: int) -> tuple[Array, Array, Array]:
        raise InputError(f"{NO_POSTERIOR} the gain from new samples. {FIT_AGAIN}")

    def scaled(self, size: float, linear: Callable[[Array], Array]) -> None:
        return None

    def _widened(self, errors: Array, covariates: Array | None, smoothed: Array) -> Array:
        """An error in the effects counts times what the field does not take up of the covariates."""
        unseen = -smoothed.reshape(len(errors), *self._covariance.shape[:2])
        unseen = unseen if covariates is None else unseen + covariates[:, None]
        return np.hypot(errors, np.sqrt(np.einsum("nkp,kpq,nkq->nk", unseen, self._covariance, unseen).clip(0)))

    def _require_errors(self) -> None:
        self.require_noise()
        if "logs" not in self.arrays:
            raise InputError(
                "An earlier release saved this field without standard errors, as it is large. Fit it again."
            )

    def _check(self, columns: int) -> None:
        gaps, kind = self.gaps, self.kind
        logs, of_integral = self.arrays.get("logs", gaps), self.arrays.get("of_integral", gaps[0])
        if not kind.shape == self.limits.shape == self._noise.shape == (columns,) or not (self.limits >= 1).all():
            raise ValueError(UNFIT)
        if not 0 <= kind.min() <= kind.max() < gaps.shape[1] or of_integral.size != gaps.shape[1]:
            raise ValueError(UNFIT)
        if logs.shape != gaps.shape or gaps[:, kind].shape != (self.hats.dimension, columns):
            raise ValueError(UNFIT)
        if "logs" in self.arrays and ((logs > 700).any() or "of_integral" not in self.arrays):
            raise ValueError("its standard errors are out of range")
        if any(table.dtype.kind != "f" for table in (gaps, logs, self._noise, of_integral)) or (self._noise < 0).any():
            raise ValueError("its standard errors are out of range")
