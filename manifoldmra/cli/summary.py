"""What `manifoldmra fit` prints."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..field.questions.regions import domain_of
from ..surfaces.box import is_in_degrees
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface
from .integrals import integrals
from .quantities import Quantities

REPORTED: tuple[str, ...] = (
    "map_error",
    "validation_error",
    "finer_level",
    "residuals",
    "missing",
    "unsupported",
    "suspects",
)
REPORTED += ("effects", "offsets", "offset_spread")
MOST_LISTED = 12  # labels of a series
ENERGIES = {1: "slope", 2: "curvature", 3: "third derivatives", 4: "fourth derivatives"}


def summary(quantities: Quantities, with_std: bool, with_normal: bool, roles: Sequence[str]) -> dict[str, Any]:
    """Return the facts for `--json`. `roles` name the sides of a box."""
    field, labels = quantities.field, quantities.labels
    surface, report, fields = field.space.surface, field.report, dict[str, Any]()
    earth = is_in_degrees(surface, roles)
    areas: dict[str, Any] = {"area": surface.area}
    areas |= {"area_unit": "square degrees", "area_km2": float(domain_of(field, None, True).areas[0])} if earth else {}
    facts = {name: _for_json(fact) for name, fact in integrals(quantities, earth, with_std, with_normal).items()}
    facts |= {name: report[name] for name in REPORTED if name in report}
    if field.coefficients.ndim == 1:
        facts = {key: [fact] for key, fact in facts.items()}
    facts |= {
        name: field.settings.get(name) for name in ("level", "smoothing", "order", "tension", "metric", "ambient")
    }
    facts["adaptive"] = _adapted(field.settings.get("adaptive", False))
    facts["mixture"] = _mixed(field.settings.get("mixture"), len(field.names))
    for label, columns in zip(labels.texts if labels else [None], quantities.columns, strict=True):
        for name, column in zip(quantities.names, columns, strict=False):
            own = {key: fact[column] if isinstance(fact, list) else fact for key, fact in facts.items()}
            if column >= 0:
                fields |= {name: own} if label is None else {f"{name} {label}": own | {"label": label}}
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


def _mixed(setting: Any, count: int) -> list[Any]:
    """Return for each column the members of its mixture, or None."""
    return [
        mixture and [{"weight": member.weight, "prior": member.name} for member in mixture.members]
        for mixture in (setting if isinstance(setting, list) else [setting] * count)
    ]


def _for_json(numbers: Any) -> Any:
    """JSON has no infinity."""
    return np.where(np.isposinf(numbers), np.array(None), numbers).tolist()


def in_words(results: dict[str, Any], surface: Surface) -> str:
    """Return the same for people."""
    of = " (the unit sphere)" if isinstance(surface, Sphere) else ""
    measure = ["a length", "an area", "a volume"][len(surface.layout.cells) - 1]
    unit = f" square degrees, or {results['area_km2']:.7g} km² on the Earth" if "area_km2" in results else ""
    lines = [f"{results['samples']} samples on {measure} of {results['area']:.7g}{unit}{of}"]
    fields = results["fields"]
    if "label" in next(iter(fields.values())):
        return "\n".join(lines + _series_lines(fields))
    for name, facts in fields.items():
        lines += [name, *(f"  {label:18}{text}" for label, text in _lines(facts).items())]
    return "\n".join(lines)


def _series_lines(fields: dict[str, Any]) -> list[str]:
    width, lines = max(map(len, fields)), []
    for name, facts in list(fields.items())[:MOST_LISTED]:
        own = _lines(facts)
        parts = [
            f"{label} {own[label].split(' (')[0]}" for label in ("mean", "map error", "times normal") if label in own
        ]
        lines.append(f"{name:{width}}  {', '.join(parts)}")
    return [*lines, f"{len(fields)} fields in all; --json tells all about each"]


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    def with_error(key: str) -> str:
        error = facts.get(f"{key}_std")
        return f"{facts[key]:.8g}" + (f" ± {error:.2g}" if error else "")

    lines = {}
    if facts["map_error"] is not None:
        lines["map error"] = (
            f"{facts['map_error']:.3g} (RMS in the data's units, to expect where the field is supported)"
        )
    lines |= {key: with_error(key) for key in ("integral", "mean") if key in facts}
    if "resultant" in facts:
        lines["mean"] += f" (circular; the mean direction has the length {facts['resultant']:.2f} of 1)"
    if "normal_integral" in facts:
        parts = ", ".join(f"{part:.8g}" for part in facts["normal_integral"])
        lines["times normal"] = f"{parts} (the integral times the outward normal; of a pressure, minus the force)"
    lines |= _effects_in_words(facts)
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
    lines |= _model_in_words(facts)
    if finer := facts["finer_level"]:
        gain = f"level {finer['level']} may lower the error by about {finer['gain']:.0%}, at several times the cost"
        lines["finer level"] = gain + (" (with --adaptive yes)" if facts["adaptive"] else "")
    if facts["unsupported"] >= 0.005:
        lines["gaps"] = f"{facts['unsupported']:.0%} of the area lies outside the survey; the field there is a guess"
    if rows := facts.get("suspects"):
        lines["suspect rows"] = (
            f"{len(rows)} left out: {', '.join(map(str, rows[:8]))}{', ...' * (len(rows) > 8)} (counted from 0)"
        )
    return lines


def _model_in_words(facts: dict[str, Any]) -> dict[str, str]:
    share = facts["ambient"]["share"] if facts["ambient"] else 0
    kinds = {0: "smooth along the surface", 1: "smooth in space"}
    kind = kinds.get(share, f"{share:.0%} smooth in space, the rest along the surface")
    has_tension = facts["tension"] > 1 and facts["order"] > 1
    penalty = f"a penalty on {ENERGIES[facts['order']]}" + (" and slope" if has_tension else "")
    lines = {"model": f"{kind}, with {penalty}" if facts["smoothing"] else "plain least squares"}
    if facts["metric"]:
        lines["model"] += _metric_in_words(facts["metric"])
    members = facts["mixture"] or []
    if len(members) > 1 or (members and not members[0]["prior"].startswith("order")):
        lines["mixture"] = ", ".join(f"{member['weight']:.0%} {member['prior']}" for member in members)
    if facts["adaptive"]:
        lines["adapted"] = _adapted_in_words(facts["adaptive"])
    if members or facts["adaptive"] or share:
        return lines | {
            "settings": "--settings FIELD.npz repeats this fit with no search, from the field as -o saves it"
        }
    flags = [f"--{key} {facts[key]:.6g}" for key in ("level", "smoothing", "order", "tension")]
    if facts["metric"]:
        flags.append(f"--metric '{json.dumps(facts['metric'], separators=(',', ':'))}'")
    return lines | {"settings": " ".join(flags)}


def _effects_in_words(facts: dict[str, Any]) -> dict[str, str]:
    lines = {}
    if effects := facts.get("effects"):
        each = (f"{own['effect']:.6g} ± {own['std']:.2g} a unit of {name}" for name, own in effects.items())
        lines["effects"] = "; ".join(each)
    if offsets := facts.get("offsets"):
        largest = sorted(offsets, key=lambda label: -abs(offsets[label]["offset"]))[:3]
        each = (f"{offsets[label]['offset']:.3g} ± {offsets[label]['std']:.2g} for {label}" for label in largest)
        lines["offsets"] = f"{len(offsets)} with the spread {facts['offset_spread']:.3g}; the largest {', '.join(each)}"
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
