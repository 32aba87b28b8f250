"""The field sheet: one web page to print, which needs no other file."""

import base64
import math
from collections.abc import Callable, Iterator
from html import escape

import numpy as np
import pandas as pd

from helpers.planner._figures import MOST_NUMBERED, draw_chart, draw_map
from helpers.planner._survey_plan import SurveyPlan
from helpers.plots import render_png

_STYLE = """
@page { margin: 14mm }
body { font: 10pt/1.35 sans-serif; max-width: 182mm; margin: auto; overflow-wrap: anywhere }
h1 { font-size: 16pt } h2 { font-size: 12pt; break-after: avoid }
img { display: block; max-width: 100%; max-height: 150mm; margin: 3mm auto }
table { border-collapse: collapse } th { padding-right: 1em; white-space: nowrap } tr { break-inside: avoid }
.ruled { width: 100%; overflow-wrap: break-word }
.ruled th, .ruled td { border: 0.5pt solid #777; padding: 1.2mm; text-align: right; white-space: normal }
.ruled td:empty { min-width: 18mm }
.words th, .words td { text-align: left; vertical-align: top; font-size: 8.5pt; padding: 0.8mm }
.new-page { break-before: page }
"""
_WHAT_TO_WRITE = {
    "counts": "Write the count at each point.",
    "incidence": "Examine {items} item(s) at each point, and write how many are affected.",
    "measurements": "Write the measurement at each point.",
    "classes": "Write the score of the class at each point: one of {scores}.",
}
_FORMATS = {"x": "{:.1f}", "y": "{:.1f}", "longitude": "{:.6f}", "latitude": "{:.6f}"}


def reasons_html(plan: SurveyPlan) -> str:
    """Return the aid's steps as a table."""
    return _table(plan.reasons.drop(columns="stage"), "ruled words")


def _table(table: pd.DataFrame, classes: str) -> str:
    def row(tag: str, cells: pd.Index | tuple[object, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(row("td", cells) for cells in table.itertuples(index=False))
    return f'<table class="{classes}"><thead>{row("th", table.columns)}</thead><tbody>{body}</tbody></table>'


def _picture(draw: Callable[..., None], plan: SurveyPlan, text: str) -> str:
    picture = base64.b64encode(render_png(draw, plan=plan, dpi=170)).decode("ascii")
    return f'<img alt="{text}" src="data:image/png;base64,{picture}">'


def _instructions(plan: SurveyPlan) -> Iterator[str]:
    answers, field = plan.answers, plan.layout.field
    yield "Start at the star, and visit the points in order. Never swap a point for one that looks better."
    if field.plants is not None:
        yield "Rows are counted from the west, and plants from the south, including those in any margin."
    elif field.crs is None:
        yield "x is in metres to the east, and y in metres to the north."
    if len(plan.layout) > MOST_NUMBERED:
        yield "The points are too many to number on the map. Find them from the table."
    scores = ", ".join(f"{score:g}" for score in answers.scores or ())
    yield _WHAT_TO_WRITE[answers.data].format(items=answers.items, scores=scores)
    yield "Write 0 for a result of zero. Leave the box empty only if you could not observe the point."
    if plan.chart is not None:
        yield (
            f"After each round of {plan.round_size} points, add up all the values so far and apply the rule "
            "beside the total. If you skipped a point, count only those observed and use the chart instead."
        )
    yield "Afterwards, type the values into the tally file and give it to the planner with the plan."


def _rule(lower: float, upper: float, words: tuple[str, str]) -> str:
    if lower == math.inf:
        return words[0]
    sides = zip("≤>" if lower == upper else "≤≥", (lower, upper), words, strict=True)
    rules = [f"{sign} {line:.7g}: {word}" for sign, line, word in sides if np.isfinite(line)]
    return "; ".join(rules) or "go on"


def _rules(plan: SurveyPlan) -> list[str]:
    """Return, for the last point of each round, the totals that end the survey."""
    assert plan.chart is not None and plan.round_size is not None
    decides, last = plan.answers.aim == "threshold", len(plan.layout)
    words = ("no action", "act") if decides else ("stop", "stop")
    rules = [
        _rule(lower, upper, words) if n % plan.round_size == 0 or n == last else ""
        for n, lower, upper in plan.chart.boundaries().itertuples()
    ]
    # A decision's two lines meet at the last point. Those of a precision do not.
    return rules if decides else [*rules[:-1], "stop"]


def _tally(plan: SurveyPlan) -> pd.DataFrame:
    table = plan.tally().drop(columns=["plan", "examined"], errors="ignore").assign(value="")
    if "row" in table or "longitude" in table:
        table = table.drop(columns=["x", "y"])
    for name in table.columns.intersection(list(_FORMATS)):
        table[name] = table[name].map(_FORMATS[name].format)
    table = table.rename(columns={"x": "x (m)", "y": "y (m)"})
    if plan.chart is None:
        return table.assign(**{"notes on the point": ""})
    return table.assign(**{"total so far": "", "rule for the total": _rules(plan)})


def field_sheet(plan: SurveyPlan) -> str:
    """Return the plan, its map, the tally table, any stop chart, and the reasons, as HTML."""
    title, blank = escape(plan.answers.title), "_" * 18
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style><h1>{title}</h1>",
        f"<p>Plan {plan.code} &emsp; Date {blank} &emsp; Observer {blank}</p>",
        plan._repr_html_(),
        _picture(draw_map, plan, "Map of the points"),
        "<ol>" + "".join(f"<li>{escape(line)}</li>" for line in _instructions(plan)) + "</ol>",
        f'<h2 class="new-page">Tally of plan {plan.code}</h2>',
        _table(_tally(plan), "ruled"),
        "" if plan.chart is None else _picture(draw_chart, plan, "Stop chart"),
        '<h2 class="new-page">Why this plan</h2>',
        reasons_html(plan),
        "</html>\n",
    ]
    return "\n".join(parts)
