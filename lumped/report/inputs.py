"""The section that lists the inputs."""

from typing import Any

from ..io.study.recorded import springs_of
from .case import Case
from .facts import model_facts, settings, study_facts
from .page_parts import Section, Table
from .swept_result import Sweep
from .words import given, lives, short

_MOST_ROWS = 30


def section(case: Case, sweep: Sweep | None) -> Section:
    model = case.tables["model"]
    attrs = case.result.attrs
    facts = [*model_facts(model), *study_facts(case.tables)]
    run = {key: attrs[key] for key in ("method", "seed", "rtol") if key in attrs}
    facts.append(("Run", "; ".join([lives(case.count + int(case["solver_errors"])), *settings(run)])))
    note = ""
    if sweep is not None:
        names = list(sweep.points.parameters)[:_MOST_ROWS]
        facts[:0] = [(f"Swept: {short(name)}", _levels(sweep.points.levels(name))) for name in names]
        note = f"Below the swept values, this is the study at {sweep.where(sweep.worst)}."
    lists = [_items("Spring", springs_of(model), case)]
    if 0 < len(model.get("nodes", ())) <= _MOST_ROWS:
        lists.append(_items("Node", model["nodes"], case))
    return Section("Inputs", [Table([], facts, note), *lists])


def _levels(values: list[Any]) -> str:
    if len(values) <= 12 or isinstance(values[0], str):
        return given(values)
    return f"{len(values):,} values from {given(min(values))} to {given(max(values))}"


def _items(kind: str, items: list[dict[str, Any]], case: Case) -> Table:
    """All of them, or of many springs the few that matter most."""
    note = ""
    if len(items) > _MOST_ROWS:
        rank = {case.names[i]: place for place, i in enumerate(case.ranked)}
        note = (
            f"These are 10 of {len(items):,} springs, the likeliest to fail first. The result file holds all."
        )
        items = sorted(items, key=lambda item: rank.get(item["name"], len(rank)))[:10]
    used = dict.fromkeys(key for item in items for key in item)
    texts = [key for key in ("name", "source", "target", "material", "fixed", "damageable") if key in used]
    keys = [*texts, *(key for key in used if key not in texts)]
    headers = [{"name": kind, "source": "From", "target": "To", "pos": "Position"}.get(k, k) for k in keys]
    rows = [[given(item[key]) if key in item else "" for key in keys] for item in items]
    return Table([header.replace("_", " ").capitalize() for header in headers], rows, note, len(texts))
