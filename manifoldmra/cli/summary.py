"""What `manifoldmra fit` prints."""

from typing import Any

import numpy as np

from ..field.field import Field
from ..surfaces.sphere import Sphere
from ..surfaces.surface import Surface

REPORTED = ("validation_error", "residuals", "missing", "unsupported", "suspects")
ENERGIES = {1: "slope", 2: "curvature", 3: "third derivatives", 4: "fourth derivatives"}


def summary(field: Field, with_std: bool) -> dict[str, Any]:
    """Return the facts for `--json`."""
    area, report, fields = field.space.surface.area, field.report, {}
    facts = {"integral": field.integrate().tolist(), "mean": (field.integrate() / area).tolist()}
    if with_std:
        errors = np.array(field.integral_std(), object)
        errors[errors == np.inf] = None  # JSON has no infinity
        facts["integral_std"] = errors.tolist()
    facts |= {name: report[name] for name in REPORTED if name in report}
    if field.coefficients.ndim == 1:
        facts = {key: [fact] for key, fact in facts.items()}
    facts |= {name: field.settings[name] for name in ("level", "smoothing", "order", "tension", "ambient")}
    for column, name in enumerate(field.names):
        fields[name] = {key: fact[column] if isinstance(fact, list) else fact for key, fact in facts.items()}
    return {"samples": report["samples"], "area": area, "fields": fields} | {
        key: report[key] for key in ("dropped", "distance")
    }


def in_words(results: dict[str, Any], surface: Surface) -> str:
    """Return the same for people."""
    of = " (the unit sphere)" if isinstance(surface, Sphere) else ""
    measure = ["a length", "an area", "a volume"][len(surface.layout.cells) - 1]
    lines = [f"{results['samples']} samples on {measure} of {results['area']:.7g}{of}"]
    for name, facts in results["fields"].items():
        lines += [name, *(f"  {label:18}{text}" for label, text in _lines(facts, results["area"]).items())]
    if of and all(facts["unsupported"] > 0.9 for facts in results["fields"].values()):
        lines.append("The samples cover only a small region. `fit box` is faster there, and resolves more.")
    return "\n".join(lines)


def _lines(facts: dict[str, Any], area: float) -> dict[str, str]:
    lines = {"integral": f"{facts['integral']:.8g}", "mean": f"{facts['mean']:.8g}"}
    if error := facts.get("integral_std"):
        lines["integral"] += f" ± {error:.2g} (one standard error)"
        lines["mean"] += f" ± {error / area:.2g}"
    elif "integral_std" in facts and error is None:
        lines["integral"] += " (no error bar, since a piece of the surface has no sample)"
    if facts["validation_error"] is not None:
        lines["validation error"] = (
            f"{facts['validation_error']:.3g} (RMS in the data's units, at samples left out of the fit)"
        )
    share = facts["ambient"]["share"] if facts["ambient"] else 0
    kind = {0: "smooth along the surface", 1: "smooth in space"}.get(
        share, f"{share:.0%} smooth in space, the rest along the surface"
    )
    penalty = f"a penalty on {ENERGIES[facts['order']]}" + " and slope" * (facts["tension"] > 1 and facts["order"] > 1)
    lines["model"] = f"{kind}, with {penalty}" if facts["smoothing"] else "plain least squares"
    lines["settings"] = " ".join(f"--{key} {facts[key]:.6g}" for key in ("level", "smoothing", "order", "tension"))
    if share:
        lines["settings"] = lines["settings"] + " --ambient yes" if share == 1 else "see --json"
    if facts["unsupported"] >= 0.005:
        lines["gaps"] = f"{facts['unsupported']:.0%} of the area is too far from any sample; the field there is a guess"
    if rows := facts.get("suspects"):
        lines["suspect rows"] = (
            f"{len(rows)} left out: {', '.join(map(str, rows[:8]))}{', ...' * (len(rows) > 8)} (counted from 0)"
        )
    return lines
