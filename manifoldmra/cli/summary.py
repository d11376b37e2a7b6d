"""What `manifoldmra fit` prints."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..field.field import Field
from ..field.geographic import OnEarth, is_in_degrees
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface

REPORTED = ("map_error", "validation_error", "finer_level", "residuals", "missing", "unsupported", "suspects")
ENERGIES = {1: "slope", 2: "curvature", 3: "third derivatives", 4: "fourth derivatives"}


def summary(field: Field, with_std: bool, roles: Sequence[str]) -> dict[str, Any]:
    """Return the facts for `--json`. `roles` name the sides of a box."""
    surface, report, fields = field.space.surface, field.report, {}
    earth = OnEarth(field) if is_in_degrees(surface, roles) else None
    areas: dict[str, Any] = {"area": surface.area}
    areas |= {"area_unit": "square degrees", "area_km2": earth.area} if earth else {}
    facts = {name: _for_json(fact) for name, fact in _integrals(field, earth, with_std).items()}
    facts |= {name: report[name] for name in REPORTED if name in report}
    if field.coefficients.ndim == 1:
        facts = {key: [fact] for key, fact in facts.items()}
    facts |= {
        name: field.settings.get(name) for name in ("level", "smoothing", "order", "tension", "metric", "ambient")
    }
    facts["adaptive"] = _adapted(field.settings.get("adaptive", False))
    for column, name in enumerate(field.names):
        fields[name] = {key: fact[column] if isinstance(fact, list) else fact for key, fact in facts.items()}
    return {"samples": report["samples"], **areas, "fields": fields} | {
        key: report[key] for key in ("dropped", "distance")
    }


def _adapted(setting: Any) -> Any:
    if isinstance(setting, list):
        return list(map(_adapted, setting))
    if not setting:
        return False
    levels = [setting.level, setting.level + len(setting.split)]
    return {"levels": levels, "smoothing": bool(setting.smoothing), "noise": bool(setting.precision)}


def _integrals(field: Field, earth: OnEarth | None, with_std: bool) -> dict[str, Any]:
    """On a box in degrees, the mean is by true area."""
    integral, area = field.integrate(), earth.area if earth else field.space.surface.area
    true = earth.integrate() if earth else integral
    facts = {"integral": integral, "mean": true / area} | ({"integral_km2": true} if earth else {})
    if with_std:
        error = field.integral_std()
        true = earth.integral_std() if earth else error
        facts |= {"integral_std": error, "mean_std": true / area} | ({"integral_km2_std": true} if earth else {})
    return facts


def _for_json(numbers: Any) -> Any:
    """JSON has no infinity."""
    return np.where(np.isposinf(numbers), np.array(None), numbers).tolist()


def in_words(results: dict[str, Any], surface: Surface) -> str:
    """Return the same for people."""
    of = " (the unit sphere)" if isinstance(surface, Sphere) else ""
    measure = ["a length", "an area", "a volume"][len(surface.layout.cells) - 1]
    unit = f" square degrees, or {results['area_km2']:.7g} km² on the Earth" if "area_km2" in results else ""
    lines = [f"{results['samples']} samples on {measure} of {results['area']:.7g}{unit}{of}"]
    for name, facts in results["fields"].items():
        lines += [name, *(f"  {label:18}{text}" for label, text in _lines(facts).items())]
    return "\n".join(lines)


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    def with_error(key: str) -> str:
        error = facts.get(f"{key}_std")
        return f"{facts[key]:.8g}" + (f" ± {error:.2g}" if error else "")

    lines = {}
    if facts["map_error"] is not None:
        lines["map error"] = (
            f"{facts['map_error']:.3g} (RMS in the data's units, to expect where the field is supported)"
        )
    lines |= {"integral": with_error("integral"), "mean": with_error("mean")}
    if "integral_km2" in facts:
        lines["integral"] += f" in square degrees, {with_error('integral_km2')} in km²"
        lines["mean"] += " (by true area)"
    if facts.get("integral_std"):
        lines["integral"] += " (one standard error)"
    elif facts.get("integral_std", 0) is None:
        lines["integral"] += " (no error bar, since a piece of the surface has no sample)"
    if facts["validation_error"] is not None:
        lines["validation error"] = (
            f"{facts['validation_error']:.3g} (the same at a sample that is left out, among its neighbours)"
        )
    share = facts["ambient"]["share"] if facts["ambient"] else 0
    kind = {0: "smooth along the surface", 1: "smooth in space"}.get(
        share, f"{share:.0%} smooth in space, the rest along the surface"
    )
    penalty = f"a penalty on {ENERGIES[facts['order']]}" + " and slope" * (facts["tension"] > 1 and facts["order"] > 1)
    lines["model"] = f"{kind}, with {penalty}" if facts["smoothing"] else "plain least squares"
    lines["settings"] = " ".join(f"--{key} {facts[key]:.6g}" for key in ("level", "smoothing", "order", "tension"))
    if metric := facts["metric"]:
        lines["model"] += _metric_in_words(metric)
        lines["settings"] += f" --metric '{json.dumps(metric, separators=(',', ':'))}'"
    if adapted := facts["adaptive"]:
        lines["settings"] += " --adaptive FIELD.npz, for this field as -o saves it"
        lines["adapted"] = _adapted_in_words(adapted)
    if finer := facts["finer_level"]:
        lines["finer level"] = (
            f"level {finer['level']} may lower the error by about {finer['gain']:.0%}, at several times the cost"
        ) + " (with --adaptive yes)" * bool(adapted)
    if share:
        is_given = share == 1 and "level" in facts["ambient"]
        lines["settings"] = lines["settings"] + " --ambient yes" if is_given else "see --json"
    if facts["unsupported"] >= 0.005:
        lines["gaps"] = f"{facts['unsupported']:.0%} of the area is too far from any sample; the field there is a guess"
    if rows := facts.get("suspects"):
        lines["suspect rows"] = (
            f"{len(rows)} left out: {', '.join(map(str, rows[:8]))}{', ...' * (len(rows) > 8)} (counted from 0)"
        )
    return lines


def _adapted_in_words(adapted: dict[str, Any]) -> str:
    (low, high), words = adapted["levels"], []
    if high > low:
        words.append(f"cells are up to {2 ** (high - low):,} times finer where samples show detail (level {high})")
    words += ["smoothing is less where the field changes quickly"] * adapted["smoothing"]
    return "; ".join(words + ["samples count less where they are noisy"] * adapted["noise"])


def _metric_in_words(metric: dict[str, Any]) -> str:
    lengths = np.linalg.svd(metric["stretch"], compute_uv=False)
    words = f"; it changes {lengths[0] / lengths[-1]:.3g} times as fast in one direction as in another" * bool(
        lengths[0] > 1.05 * lengths[-1]
    )
    return words + "; it may change quickly round sharp edges" * ("normal" in metric)
