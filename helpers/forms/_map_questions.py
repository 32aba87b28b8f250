"""The mapper's questions: which columns to map, in what unit, and against what threshold."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from helpers._inputs import typed_number, warn
from helpers.files import Table
from helpers.mapper import Samples, prepare_samples

LABELS = {
    "x": "East, or longitude",
    "y": "North, or latitude",
    "value": "Value to map",
    "rows": "Rows to map",
    "trials": "Counted out of",
    "examined": "Number examined",
    "unit": "Unit of the value",
    "cell": "Map cell (m)",
    "threshold": "Threshold",
}
COLUMNS = ("x", "y", "value")
_HINTS = {"examined": "1 for present or absent", "unit": "optional", "cell": "automatic", "threshold": ""}
_NO_TRIALS, _SAME_TRIALS = "(no total)", "(the same number each)"
_ALL_ROWS = "all"
_MOST_SURVEYS = 60
_LOOK = {"style": {"description_width": "9.5em"}, "layout": {"width": "23em", "max_width": "98%"}}


def _control(name: str) -> widgets.ValueWidget:
    if name in _HINTS:
        return widgets.Text(
            description=LABELS[name], placeholder=_HINTS[name], continuous_update=False, **_LOOK
        )
    return widgets.Dropdown(description=LABELS[name], **_LOOK)


def _surveys(table: Table, x: str, y: str, value: str) -> dict[str, tuple[str, str]]:
    """Find the labels, such as dates or depths, under each of which most of the same places come back."""
    place = pd.factorize(table.text(x).fillna("") + " " + table.text(y).fillna(""))[0]
    places = place.max() + 1
    if len(place) < 1.75 * places:
        return {}
    found: dict[str, tuple[str, str]] = {}
    for name in (name for name in table.names if name not in (x, y, value)):
        visited = pd.Series(place).groupby(table.text(name).to_numpy(), sort=False).nunique()
        if len(visited) <= _MOST_SURVEYS and visited.median() > places / 2 and visited.sum() >= 1.75 * places:
            found |= {f"{name} = {label}": (name, label) for label in visited.index}
    return found


class MapQuestions:
    """The controls, and the samples that they make of a table. ``on_answer`` gets a changed one's name."""

    def __init__(self, on_answer: Callable[[str], object], unit: str) -> None:
        self.controls = {name: _control(name) for name in LABELS}
        self.controls["unit"].value = unit
        self._on_answer, self._filling = on_answer, False
        self._table: Table | None = None
        self._surveys: dict[str, tuple[str, str]] = {}
        for control in self.controls.values():
            control.observe(self._answered, names="value")
        above_the_map = [control for name, control in self.controls.items() if name != "threshold"]
        self.box = widgets.Box(above_the_map, layout={"flex_flow": "wrap"})
        self._show()

    def offer(self, table: Table) -> None:
        """Fill the menus with a table's columns. Earlier answers stay where they still apply."""
        names = table.numeric_names
        chosen = {role: self.controls[role].value for role in (*COLUMNS, "trials")}
        if chosen["x"] not in names or chosen["y"] not in names:
            position = table.position or (None, None)
            chosen["x"], chosen["y"] = (name if name in names else None for name in position)
        self._filling = True
        if chosen["value"] not in names:
            others = [name for name in names if name not in (chosen["x"], chosen["y"])]
            chosen["value"] = others[0] if len(others) == 1 else None
            chosen["trials"] = _NO_TRIALS
            self._forget_the_value()
        totals = [_NO_TRIALS, _SAME_TRIALS, *names]
        if chosen["trials"] not in totals:
            chosen["trials"] = _NO_TRIALS
        for role, column in chosen.items():
            self.controls[role].options = totals if role == "trials" else names
            self.controls[role].value = column
        self._table = table
        self._offer_surveys()
        self._filling = False
        self._show()

    def _offer_surveys(self) -> None:
        menu, columns = self.controls["rows"], [self.controls[role].value for role in COLUMNS]
        self._surveys = {} if self._table is None or None in columns else _surveys(self._table, *columns)
        chosen, menu.options = menu.value, [_ALL_ROWS, *self._surveys]
        menu.value = chosen if chosen in self._surveys else _ALL_ROWS

    def unanswered(self) -> list[str]:
        """Return the labels of the questions that a table cannot be mapped without."""
        missing = [role for role in COLUMNS if self.controls[role].value is None]
        if self.controls["trials"].value == _SAME_TRIALS and not self.controls["examined"].value.strip():
            missing.append("examined")
        return [LABELS[role] for role in missing]

    def number(self, name: str) -> float | None:
        """Return the number typed in a box, or None if it is empty."""
        text = self.controls[name].value
        return typed_number(text, LABELS[name]) if text.strip() else None

    def samples(self, table: Table, **options: Any) -> Samples:
        """Prepare the chosen columns. ``options`` are for `prepare_samples`."""
        x, y, value, trials = (self.controls[role].value for role in (*COLUMNS, "trials"))
        column = None if trials in (_NO_TRIALS, _SAME_TRIALS) else trials
        if (rows := self.controls["rows"].value) in self._surveys:
            table = table.where(*self._surveys[rows])
        elif self._surveys:
            first = next(iter(self._surveys))
            warn(f"This map pools all the rows. To map only those with {first}, use “{LABELS['rows']}”.")
        samples = prepare_samples(table, x, y, value, trials=column, **options)
        if rows in self._surveys:
            samples = replace(samples, name=f"{samples.name}, {rows}")
        if trials != _SAME_TRIALS:
            return samples
        examined, counts = self.number("examined") or 0, table.numbers(value).to_numpy()
        if examined < 1 or examined % 1:
            raise ValueError(f"{LABELS['examined']} must be a whole number, 1 or more.")
        if (wrong := (counts < 0) | (counts > examined) | (counts % 1 > 0)).any():
            at = wrong.argmax()
            raise ValueError(
                f"Row {table.rows[at]}, column {value!r}: {counts[at]:g} is not a count out of "
                f"{examined:g}. Correct it, or change “{LABELS['trials']}” or “{LABELS['examined']}”."
            )
        return replace(samples, trials=np.full(len(samples.values), examined))

    def _answered(self, change: Any) -> None:
        if self._filling:
            return
        name = next(name for name, control in self.controls.items() if control is change.owner)
        self._filling = True
        if name == "trials" or (name == "value" and change.old is not None):
            self._forget_the_value()
        if name in COLUMNS:
            self._offer_surveys()
        self._filling = False
        self._show()
        self._on_answer(name)

    def _forget_the_value(self) -> None:
        """Empty the unit and the threshold, which would be wrong for another quantity."""
        self.controls["unit"].value = self.controls["threshold"].value = ""

    def _show(self) -> None:
        shown = dict.fromkeys((*COLUMNS, "trials"), self._table is not None)
        shown["rows"] = bool(self._surveys)
        shown["examined"] = self.controls["trials"].value == _SAME_TRIALS
        for name, visible in shown.items():
            self.controls[name].layout.display = "flex" if visible else "none"
