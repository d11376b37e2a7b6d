"""The posteriors of a field, as a description for the header of its file and as arrays. docs/formats.md lists them.

No factor is saved. A covariance is made again from its member's prior and from the places and weights of the samples,
or from the sums over them where they are many.
"""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..basics.arrays import Array, real_number, whole_number
from ..model.local_errors import LocalErrors
from ..model.mixture import KernelPrior, Member
from ..model.posterior import Linear, Posterior
from ..model.terms.kernel import KernelTerm
from ..model.terms.splines import SplineTerm
from ..model.terms.term import Covariance, Term
from ..solvers.kernel import MOST_CENTRES, Centres
from ..spaces.levels import tensor_size
from ..spaces.local_factor import LocalFactor
from ..spaces.multiresolution import Multiresolution
from ..spaces.refined.tree import CellTree
from ..spaces.space import Space
from ..surfaces.surface import Batch, Places
from .uncertainty import ColumnErrors, PosteriorUncertainty

UNFIT = "its posterior does not fit together"


class Writer:
    """Lists each set of rows, each covariance and each posterior once, and refers to them by number."""

    def __init__(self, uncertainty: PosteriorUncertainty) -> None:
        self.arrays: dict[str, Array] = {}
        self.description: dict[str, list[Any]] = {"rows": [], "covariances": [], "posteriors": []}
        self._numbers: dict[int, int] = {}
        self._is_cheap = uncertainty.is_cheap and uncertainty.has_noise
        columns = uncertainty.columns
        self.description["columns"] = [
            {"posterior": self._posterior(own.posterior), "columns": own.columns, "scale": own.scale} for own in columns
        ]
        self.arrays["noise"] = np.array([own.noise for own in columns])
        self.arrays["sizes"] = np.array([own.sizes for own in columns])
        self.arrays["misfits"] = np.concatenate([own.misfits for own in columns])

    def _listed(self, kind: str, thing: object, entry: Any) -> int:
        self._numbers[id(thing)] = len(self.description[kind])
        self.description[kind].append(entry)
        return self._numbers[id(thing)]

    def _rows(self, rows: Batch) -> int:
        if id(rows.weights) not in self._numbers:
            name = f"rows.{self._listed('rows', rows.weights, len(rows.weights))}"
            self.arrays |= {f"{name}.patch": rows.places.patch, f"{name}.coordinates": rows.places.coordinates}
            self.arrays[f"{name}.weights"] = rows.weights
        return self._numbers[id(rows.weights)]

    def _covariance(self, covariance: Covariance) -> int:
        if id(covariance) not in self._numbers:
            term, normal, rows = covariance.term, covariance.given_normal, self._rows(covariance.rows)
            entry = {"member": term.member.state(), "cells": term.space.tree.layout.cells, "rows": rows}
            entry["is_pinned"] = term.space.family.is_pinned
            name = f"covariances.{self._listed('covariances', covariance, entry)}"
            if isinstance(term, KernelTerm):
                self.arrays[f"rows.{rows}.centres"] = term.centres.points
            if sp.issparse(normal):
                self.arrays |= {f"{name}.{part}": getattr(normal, part) for part in ("data", "indices", "indptr")}
            elif normal is not None:
                self.arrays[f"{name}.normal"] = normal
        return self._numbers[id(covariance)]

    def _posterior(self, posterior: Posterior) -> int:
        if id(posterior) not in self._numbers:
            entry: dict[str, Any] = {"covariances": list(map(self._covariance, posterior.covariances))}
            name = f"posteriors.{self._listed('posteriors', posterior, entry)}"
            functions = (posterior.expected, *posterior.modes)
            self.arrays[f"{name}.coefficients"] = np.array([own.coefficients for own in functions])
            self.arrays[f"{name}.slopes"] = np.array([own.slopes for own in functions])
            self.arrays[f"{name}.scales"] = posterior.scales
            if (local := posterior.local) is not None:
                entry["local"] = "factor" if self._is_cheap or local.is_known else "misfits"
                if entry["local"] == "factor":
                    self.arrays |= local.precision.state(f"{name}.local")
                else:
                    self.arrays[f"{name}.misfits"] = local.misfits
        return self._numbers[id(posterior)]


class Reader:
    """Undoes `Writer` for a field in some space, or raises a `ValueError`."""

    def __init__(self, space: Space, description: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._space, self._description, self._arrays = space, description, arrays
        self._rows = [self._batch(f"rows.{number}") for number in range(len(description["rows"]))]
        self._centres: dict[int, Centres] = {}
        self._covariances = [self._covariance(number, own) for number, own in enumerate(description["covariances"])]
        self._posteriors = [self._posterior(number, own) for number, own in enumerate(description["posteriors"])]

    def uncertainty(self, count: int, parts: int) -> PosteriorUncertainty:
        """Return that of so many columns. A complex one has two real `parts`."""
        entries, noise = self._description["columns"], self._variances("noise", (count,))
        posteriors = [self._posteriors[own["posterior"]] for own in entries]
        sizes = self._numbers("sizes", (count, len(posteriors[0].expected.slopes)))
        counts = [len(own.covariances[0].rows.weights) for own in posteriors]
        misfits = np.split(self._numbers("misfits", (sum(counts), parts)), np.cumsum(counts)[:-1])
        if len(entries) != count or not (sizes > 0).all():
            raise ValueError(UNFIT)
        columns = []
        for k, (entry, posterior) in enumerate(zip(entries, posteriors, strict=True)):
            own = np.arange(posterior.scales.shape[1])[np.array(entry["columns"], int).ravel()]
            scale = real_number(entry["scale"], "scale")
            columns.append(ColumnErrors(posterior, own, scale, float(noise[k]), sizes[k], misfits[k]))
        return PosteriorUncertainty(self._space, columns)

    def _batch(self, name: str) -> Batch:
        patch = self._arrays[f"{name}.patch"].astype(np.int64, casting="safe")
        coordinates = self._numbers(f"{name}.coordinates", (len(patch), self._space.axes)).astype(float)
        weights = self._numbers(f"{name}.weights", (len(patch),)).astype(float)
        is_inside = np.isin(patch, self._space.order).all() and (np.abs(coordinates - 0.5) <= 0.5 + 1e-6).all()
        if patch.ndim != 1 or not len(patch) or not is_inside or not ((weights >= 0) & (weights <= 1 + 1e-9)).all():
            raise ValueError("the places of its samples do not fit the surface")
        return Batch(Places(patch, coordinates), weights, np.empty((len(patch), 0)))

    def _covariance(self, number: int, entry: dict[str, Any]) -> Covariance:
        member, rows = Member.from_state(entry["member"]), whole_number(entry["rows"], "rows")
        spaces = self._spaces(member, tuple(whole_number(count, "cells", 1) for count in entry["cells"]))
        name, normal = f"covariances.{number}", None
        term: Term
        if isinstance(member.prior, KernelPrior):
            term = KernelTerm(member, spaces, self._centres_of(rows))
            if f"{name}.normal" in self._arrays:
                normal = self._numbers(f"{name}.normal", (term.features.rank + 1,) * 2)
        else:
            term = SplineTerm(member, spaces.pinned if entry["is_pinned"] else spaces)
            if f"{name}.data" in self._arrays:
                parts = tuple(self._arrays[f"{name}.{part}"] for part in ("data", "indices", "indptr"))
                normal = sp.csr_array(parts, shape=(term.own_space.dimension,) * 2, dtype=float)
                normal.check_format(full_check=True)
        return term.covariance(self._rows[rows], normal)

    def _spaces(self, member: Member, cells: tuple[int, ...]) -> Multiresolution:
        """A member lies within the field's space, which is checked before anything is built at its size."""
        space = self._space
        spaces = space.family.with_cells(cells)
        level = member.level if member.adaptation is None else max(member.level, member.adaptation.level)
        if not member.suits(spaces) or tensor_size(spaces.surface, level, space.spline) > 64 * space.dimension:
            raise ValueError(UNFIT)
        if member.adaptation is not None:
            CellTree.checked(spaces.surface.layout, member.adaptation.level, member.adaptation.split)
        return spaces

    def _centres_of(self, rows: int) -> Centres:
        if rows not in self._centres:
            name, surface = f"rows.{rows}.centres", self._space.surface
            count = int(np.clip(len(self._arrays[name]), 1, MOST_CENTRES))
            self._centres[rows] = Centres(surface, self._numbers(name, (count, surface.coordinate_count)))
        return self._centres[rows]

    def _posterior(self, number: int, entry: dict[str, Any]) -> Posterior:
        name, covariances = f"posteriors.{number}", tuple(self._covariances[k] for k in entry["covariances"])
        space = Space.on(covariances[0].term.space.family, reduce(or_, (own.term.space.tree for own in covariances)))
        count, covariates, columns = self._arrays[f"{name}.slopes"].shape
        tables = (
            self._numbers(f"{name}.coefficients", (count, space.dimension, columns)),
            self._numbers(f"{name}.slopes", (count, covariates, columns)),
        )
        expected, *modes = map(Linear, *tables)
        local = None
        if "local" in entry:
            local = LocalErrors(covariances[0], np.empty((0, columns)))
            if entry["local"] == "factor":
                local.precision = LocalFactor.from_state(self._arrays, f"{name}.local")
            else:
                local.misfits = self._numbers(f"{name}.misfits", (len(covariances[0].rows.weights), columns))
        scales = self._variances(f"{name}.scales", (len(covariances), columns))
        return Posterior(space, expected, covariances, scales, tuple(modes), local)

    def _numbers(self, name: str, shape: tuple[int, ...]) -> Array:
        array = self._arrays[name]
        if array.shape != shape or array.dtype.kind != "f" or not (np.abs(array, dtype=float) < 1e100).all():
            raise ValueError(UNFIT)
        return array

    def _variances(self, name: str, shape: tuple[int, ...]) -> Array:
        """They are NaN if no sample was left to tell the noise."""
        array = self._arrays[name]
        if array.shape != shape or array.dtype.kind != "f" or (array < 0).any() or (array.astype(float) > 1e100).any():
            raise ValueError(UNFIT)
        return array
