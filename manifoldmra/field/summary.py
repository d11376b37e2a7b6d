"""A field's integrals, settings and report as plain data, under the names that the samples had."""

from typing import Any

import numpy as np

from .geographic import is_map_in_degrees
from .quantities import require_order
from .questions.regions import domain_of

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
SETTINGS = "level", "smoothing", "order", "tension", "metric", "ambient"


def summary(field: Any, with_std: bool, with_normal: bool, regions: Any, above: float | None) -> dict[str, Any]:
    """Do what `Field.summary` says."""
    surface, report = field.space.surface, field.report
    on_earth = is_map_in_degrees(surface, field.coordinates)
    areas: dict[str, Any] = {"area": surface.area}
    if on_earth:
        areas |= {"area_unit": "square degrees", "area_km2": float(domain_of(field, None, True).areas[0])}

    by_entry = (
        _circular(field, on_earth, with_std) if field._kind == "cyclic" else _integrals(field, on_earth, with_std)
    )
    if with_normal:
        by_entry["normal_integral"] = field.integrate(normal=True).reshape(-1, 3)
    by_entry = {key: _for_json(facts) for key, facts in by_entry.items()}
    by_column, answered = _of_the_fit(field), answers(field, regions, above)
    fields = {}
    for number, (title, label, column) in enumerate(field._series.entries):
        own = {key: facts[number] for key, facts in by_entry.items()}
        own |= {key: facts[column] if isinstance(facts, list) else facts for key, facts in by_column.items()}
        fields[title] = own | answered[title] | ({} if label is None else {"label": label})
    rows = {key: report.get(key) for key in ("dropped", "distance")}
    return {"samples": report.get("samples"), **areas, "fields": fields, **rows}


def answers(field: Any, regions: Any, above: float | None) -> dict[str, dict[str, Any]]:
    """Return for each value its rows by region, and its area above a level, as far as those are asked for."""
    titles = [entry.title for entry in field._series.entries]
    found: dict[str, dict[str, Any]] = {title: {} for title in titles}
    if above is not None:
        require_order(field)
        columns = dict(zip(("area_above", "area_above_std"), field.area_above(above), strict=True))
        if is_map_in_degrees(field.space.surface, field.coordinates):
            true_areas = field.area_above(above, km2=True)
            columns |= dict(zip(("area_above_km2", "area_above_km2_std"), true_areas, strict=True))
        for number, title in enumerate(titles):
            found[title]["above"] = float(above)
            found[title] |= {key: _finite(np.ravel(column)[number].item()) for key, column in columns.items()}
    if regions is not None:
        table = field.by_region(regions)
        for number, title in enumerate(titles):
            own = table.iloc[number :: len(titles)]
            rows = zip(own.index.get_level_values(0), own.to_dict("records"), strict=True)
            found[title]["regions"] = {str(label): {key: _finite(row[key]) for key in row} for label, row in rows}
    return found


def _integrals(field: Any, on_earth: bool, with_std: bool) -> dict[str, Any]:
    """On a map in degrees, the mean is by true area."""
    named, area = field._as_named(), domain_of(field, None, on_earth).areas[0]

    def facts(over: Any, end: str) -> dict[str, Any]:
        own = np.ravel(over())
        if not on_earth:
            return {f"integral{end}": own, f"mean{end}": own / area}
        in_km2 = np.ravel(over(km2=True))
        return {f"integral{end}": own, f"mean{end}": in_km2 / area, f"integral_km2{end}": in_km2}

    return facts(named.integrate, "") | (facts(named.integral_std, "_std") if with_std else {})


def _circular(field: Any, on_earth: bool, with_std: bool) -> dict[str, Any]:
    mean = field._mean_directions(domain_of(field, None, on_earth))[1][0]
    facts = {"mean": field._on_circle(mean), "resultant": np.abs(mean)}
    return facts | ({"mean_std": np.ravel(field.integral_std()) / field.space.surface.area} if with_std else {})


def _of_the_fit(field: Any) -> dict[str, Any]:
    """Return the report and the settings. A list has an entry for each column."""
    facts = {name: field.report[name] for name in REPORTED if name in field.report}
    if field.coefficients.ndim == 1:
        facts = {key: [fact] for key, fact in facts.items()}
    facts |= {name: field.settings.get(name) for name in SETTINGS}
    facts["adaptive"] = _adapted(field.settings.get("adaptive", False))
    mixtures = field._mixtures()
    facts["mixture"] = [own and _members(own) for own in mixtures]
    facts["grain"] = [own.share_along_grain if own else 0.0 for own in mixtures]
    return facts


def _adapted(setting: Any) -> Any:
    if isinstance(setting, list):
        return list(map(_adapted, setting))
    if not setting or not (setting.split or setting.smoothing or setting.precision):
        return False
    levels = [setting.level, setting.level + len(setting.split)]
    return {"levels": levels, "smoothing": bool(setting.smoothing), "noise": bool(setting.precision)}


def _members(mixture: Any) -> list[dict[str, Any]]:
    return [{"weight": own.weight, "prior": own.name, "in_space": own.is_in_space} for own in mixture.members]


def _for_json(numbers: Any) -> Any:
    """JSON has no infinity."""
    return np.where(np.equal(numbers, np.inf), np.array(None), numbers).tolist()


def _finite(number: Any) -> Any:
    return number if np.isfinite(number) else None
