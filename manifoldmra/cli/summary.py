"""What `manifoldmra fit` prints."""

import json
from typing import Any

import numpy as np

from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface

MOST_LISTED = 12  # labels of a series
ENERGIES = {1: "slope", 2: "curvature", 3: "third derivatives", 4: "fourth derivatives"}


def in_words(results: dict[str, Any], surface: Surface) -> str:
    """Return a field's `summary` for people."""
    of = " (the unit sphere)" if isinstance(surface, Sphere) else ""
    measure = ["a length", "an area", "a volume"][len(surface.layout.cells) - 1]
    unit = f" square degrees, or {results['area_km2']:.7g} km² on the Earth" if "area_km2" in results else ""
    lines = [f"{results['samples']} samples on {measure} of {results['area']:.7g}{unit}{of}"]
    fields = results["fields"]
    if "label" in next(iter(fields.values())):
        return "\n".join(lines + _series_lines(fields) + _region_lines(fields))
    for name, facts in fields.items():
        lines += [name, *(f"  {label:18}{text}" for label, text in _lines(facts).items())]
    return "\n".join(lines + _region_lines(fields))


def answers_in_words(fields: dict[str, Any]) -> str:
    """Return just the areas above a level, and the tables by region."""
    lines = [f"{name}: area {_above_in_words(facts)}" for name, facts in fields.items() if "above" in facts]
    return "\n".join(lines + _region_lines(fields)).lstrip("\n")


def _above_in_words(facts: dict[str, Any]) -> str:
    words = f"above {facts['above']:.8g} is {_with_error(facts, 'area_above', 5)}"
    if "area_above_km2" in facts:
        words += f" square degrees, or {_with_error(facts, 'area_above_km2', 5)} km²"
    return words


def _region_lines(fields: dict[str, Any]) -> list[str]:
    """On a map in degrees, the table is by true area."""
    lines = []
    for name, facts in fields.items():
        if "regions" not in facts:
            continue
        is_true = "area_km2" in next(iter(facts["regions"].values()))
        keys = ["area_km2", "mean", "integral_km2"] if is_true else ["area", "mean", "integral"]
        rows = [["region", *keys]]
        rows += [[label, *(_with_error(row, key, 6) for key in keys)] for label, row in facts["regions"].items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", f"{name} by region (± one standard error)"]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return lines


def _with_error(facts: dict[str, Any], key: str, digits: int = 8) -> str:
    if facts[key] is None:
        return "none"
    error = facts.get(f"{key}_std")
    return f"{facts[key]:.{digits}g}" + (f" ± {error:.2g}" if error else "")


def _series_lines(fields: dict[str, Any]) -> list[str]:
    width, lines = max(map(len, fields)), []
    for name, facts in list(fields.items())[:MOST_LISTED]:
        own = _lines(facts)
        parts = [
            f"{label} {own[label].split(' (')[0]}"
            for label in ("mean", "map error", "times normal", "area")
            if label in own
        ]
        lines.append(f"{name:{width}}  {', '.join(parts)}")
    return [*lines, f"{len(fields)} fields in all; --json tells all about each"]


def _lines(facts: dict[str, Any]) -> dict[str, str]:
    lines = {}
    if facts["map_error"] is not None:
        lines["map error"] = (
            f"{facts['map_error']:.3g} (RMS in the data's units, to expect where the field is supported)"
        )
    lines |= {key: _with_error(facts, key) for key in ("integral", "mean") if key in facts}
    if "resultant" in facts:
        lines["mean"] += f" (circular; the mean direction has the length {facts['resultant']:.2f} of 1)"
    if "normal_integral" in facts:
        parts = ", ".join(f"{part:.8g}" for part in facts["normal_integral"])
        lines["times normal"] = f"{parts} (the integral times the outward normal; of a pressure, minus the force)"
    lines |= _effects_in_words(facts)
    if "integral_km2" in facts:
        lines["integral"] += f" in square degrees, {_with_error(facts, 'integral_km2')} in km²"
        lines["mean"] += " (by true area)"
    if facts.get("integral_std"):
        lines["integral"] += " (one standard error)"
    elif facts.get("integral_std", 0) is None:
        lines["integral"] += " (no error bar, since a piece of the surface has no sample)"
    if "above" in facts:
        lines["area"] = _above_in_words(facts)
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
    if len(members) > 1 or (members and members[0]["in_space"]):
        lines["mixture"] = ", ".join(f"{member['weight']:.0%} {member['prior']}" for member in members)
    if facts["adaptive"]:
        lines["adapted"] = _adapted_in_words(facts["adaptive"])
    if facts["grain"]:
        lines["grain"] = f"{facts['grain']:.0%} of the fit smooths more along ridges and fronts than across them"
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
        # A class is called NAME=LABEL.
        each = (
            f"{own['effect']:.6g} ± {own['std']:.2g} {'for' if '=' in name else 'a unit of'} {name}"
            for name, own in effects.items()
        )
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
