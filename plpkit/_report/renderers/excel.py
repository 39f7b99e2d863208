"""Lay the report's tables out as a workbook."""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

from plpkit._report.outline import Document
from plpkit._report.schema import AnalysisResult, Answer, BoundedValue, Recommended
from plpkit._utils.extras import require
from plpkit._utils.text import printable

_Rows = list[Sequence[Any]]


def to_excel(result: AnalysisResult, document: Document) -> bytes:
    """Return a workbook with the numbers unrounded. No cell is a formula or a link."""
    content = io.BytesIO()
    with require("xlsxwriter", "report").Workbook(content, {"in_memory": True}) as book:
        bold, wrapped = book.add_format({"bold": True}), book.add_format({"text_wrap": True})
        for name, rows in _sheets(result, document):
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    if isinstance(value, str):
                        sheet.write_string(i, j, printable(value), None if i else bold)
                    elif value is not None and math.isfinite(value):
                        sheet.write_number(i, j, value)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, 0, 110 if name == "Report" else 34, wrapped)
            sheet.set_column(1, 14, 14)
    return content.getvalue()


def _sheets(result: AnalysisResult, document: Document) -> Iterator[tuple[str, _Rows]]:
    lines = [document.title, *document.opening, document.summary, document.verdict]
    lines += document.cautions
    for section in document.sections + document.workings:
        lines += ["", section.title, *section.sentences, *section.remarks]
        if section.part == "goal":
            lines += map(": ".join, section.table)
    yield "Report", [[line] for line in lines]

    best, fleet, growth = result.recommended, result.fleet, result.growth
    figures = _figures(best) | {"failures left in all": best.remaining}
    if result.forecast:
        figures[f"{'fleet ' * bool(fleet)}failures over the horizon"] = result.forecast.failures
    if result.last_period:
        figures["failures expected in the last period"] = result.last_period.expected
    figures["cost over the horizon"] = result.cost
    if best.ratios:
        figures["rate ratio over the life"] = best.ratios.life
        figures["rate ratio lately"] = best.ratios.lately
    if up := result.availability:
        figures |= {"availability": up.availability, "mean time to repair": up.mttr}
        figures["downtime over the horizon"] = up.downtime
    if result.preventive:
        figures["wear left by preventive work"] = result.preventive.q_preventive
    if result.changed:
        figures["rate ratio at the change"] = result.changed.rate_ratio
    if growth:
        stages = "demonstrated", "projected", "potential"
        figures |= {f"MTBF, {stage}": getattr(growth, stage) for stage in stages}
    yield "Answer", _table("figure", figures)
    if best.mtbf and result.answer:
        yield "Plain Crow-AMSAA", _table("figure", _figures(result.answer))
    if fleet:
        yield "Systems", _records(fleet.systems)
    if result.periods:
        yield "Periods", _records(result.periods)
    if result.modes:
        yield "Modes", _records(result.modes)
    if fleet and fleet.by:
        yield "Groups", _table(fleet.by, {x.name: x.failures for x in fleet.groups})
    if growth and growth.modes:
        yield "Fixes", _records(growth.modes)
    if effects := best.effects or (result.covariates and result.covariates.effects):
        yield "Covariates", _table("rate ratio", dict(effects))


def _figures(answer: Answer | Recommended) -> dict[str, BoundedValue | None]:
    mission, target, overhaul = answer.mission, answer.target, answer.overhaul
    return {
        "beta": answer.beta,
        "MTBF": answer.mtbf,
        "time to the next failure": answer.next_failure,
        "failures in the mission": mission.failures if mission else None,
        "reliability in the mission": mission.reliability if mission else None,
        "age at the MTBF goal": target.age if target else None,
        "best age to overhaul": overhaul.age if overhaul else None,
    }


def _records(items: Sequence[Any]) -> _Rows:
    """Lay out a column for each field, and three for a figure."""

    def cells(item: Any) -> Iterator[tuple[str, Any]]:
        for name, value in item._asdict().items():
            if isinstance(value, BoundedValue):
                yield from zip((name, f"{name} low", f"{name} high"), value, strict=True)
            elif value is not None or name == "multiplier":
                yield name, value

    return [[name for name, _ in cells(items[0])], *([x for _, x in cells(item)] for item in items)]


def _table(first: str, figures: dict[str, BoundedValue | None]) -> _Rows:
    rows = [(name, *figure) for name, figure in figures.items() if figure]
    return [(first, *BoundedValue._fields), *rows]
