"""The pages of questions, and the files that answer some of them."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets as widgets

from helpers._inputs import column, present
from helpers.files import open_table, read_table
from helpers.forms._controls import Menu, Upload, note_html, reply_of, reporting
from helpers.forms._plan_questions import PAGES, QUESTIONS, Question, asked
from helpers.forms._plan_replies import Replies, answers_of, field_of, parse, replies_of, typed
from helpers.planner import Answers, read_field, read_zones
from helpers.sampling.survey import Field

_LOOK = {"style": {"description_width": "16em"}, "layout": {"width": "35em", "flex": "none"}}
_CV_RANGE = 0.02, 0.5


def _control(question: Question) -> widgets.ValueWidget:
    look: dict[str, Any] = {"description": question.label, **_LOOK}
    if isinstance(question.kind, Mapping):
        return Menu(question.kind, **look)
    if question.kind == "slider":
        return widgets.FloatSlider(step=0.01, readout_format=".3", continuous_update=False, **look)
    if question.kind == "numbers":
        return widgets.Textarea(rows=3, continuous_update=False, **look)
    return widgets.Text(continuous_update=False, **look)


def _row(control: widgets.Widget, hint: str) -> widgets.Box:
    return widgets.Box(
        [control, widgets.HTML(f"<small>{escape(hint)}</small>")], layout={"flex_flow": "wrap"}
    )


class Pages:
    """Holds the replies, hides the questions that do not apply, and calls ``on_change`` after each reply."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._filling, self._pilot = on_change, False, b""
        self.outline: Field | None = None
        self.zones: dict[str, Any] = {}
        self._zoned_pattern = "zones"
        self.controls = {name: _control(question) for name, question in QUESTIONS.items()}
        self.column = widgets.Dropdown(description="Column of the pilot", **_LOOK)
        self.uploads = {
            "pilot": Upload(self._receive_pilot, "Upload a pilot"),
            "shape": Upload(self._receive_outline, "Upload corners"),
            "pattern": Upload(self._receive_zones, "Upload zones"),
        }
        self._rows = {name: _row(self.controls[name], QUESTIONS[name].hint) for name in QUESTIONS}
        self._column_row, self._column_message = _row(self.column, ""), widgets.HTML()
        self._column_row.layout.display = "none"
        under = {
            "pilot": [
                _row(self.uploads["pilot"], "One row per unit."),
                self._column_row,
                self._column_message,
            ],
            "shape": [_row(self.uploads["shape"], "One row per corner: x and y, or longitude and latitude.")],
            "pattern": [
                _row(self.uploads["pattern"], "The same, with a column zone, and perhaps sd and cost.")
            ],
        }
        for upload in self.uploads.values():
            upload.layout = {"width": "35em", "padding": "0 0 0 16.6em"}
        pages = [
            widgets.VBox([row for name in page for row in [self._rows[name], *under.get(name, [])]])
            for page in PAGES.values()
        ]
        self.box = widgets.Tab(pages, titles=[f"{number}. {title}" for number, title in enumerate(PAGES, 1)])
        for control in self.controls.values():
            control.observe(self._changed, names="value")
        self.column.observe(self._take_column, names="value")

    @property
    def replies(self) -> Replies:
        """What every control holds."""
        return {name: reply_of(control) for name, control in self.controls.items()}

    def set(self, name: str, reply: Any) -> None:
        """Answer one question."""
        setattr(self.controls[name], "choice" if isinstance(self.controls[name], Menu) else "value", reply)

    def fill(self, field: Field, answers: Answers) -> None:
        """Set every control, without calling ``on_change``."""
        replies = replies_of(field, answers)
        self.outline = field if replies["shape"] == "outline" else None
        self.zones = {name: getattr(answers, name) for name in ("zones", "zone_sd", "zone_cost")}
        self._zoned_pattern = answers.pattern
        slider, self._filling = self.controls["cv"], True
        slider.min, slider.max = min(_CV_RANGE[0], replies["cv"]), max(_CV_RANGE[1], replies["cv"])
        for name, reply in replies.items():
            self.set(name, reply)
        self._column_row.layout.display, self._filling = "none", False
        self._hide_unasked()

    def parsed(self) -> tuple[Field, Answers, Replies]:
        """Return the field, the answers and all the parsed replies."""
        given = parse(self.replies)
        # Zones belong to the pattern that they came with, so choosing another sets them aside.
        zones = self.zones if given["pattern"] == self._zoned_pattern else {}
        return field_of(given, self.outline), answers_of(given, zones), given

    def _hide_unasked(self) -> None:
        shown = asked(self.replies)
        for name, row in self._rows.items():
            row.layout.display = "flex" if name in shown else "none"

    def _changed(self, _change: object = None) -> None:
        if not self._filling:
            self._hide_unasked()
            self._on_change()

    def _reply(self, name: str, value: Any) -> None:
        """Set a control from a file. The file is new even if the control's value is not."""
        if self.replies[name] == value:
            self._changed()
        self.set(name, value)

    def _receive_pilot(self, name: str, content: bytes) -> None:
        table = open_table(content)
        numeric = table.numeric_names
        if not numeric:
            raise ValueError(f"{name} has no column of numbers. Give one row per unit, under a row of names.")
        usual = (head for head in numeric if head == self.column.value or head.lower() == "value")
        chosen = next(usual, numeric[0] if len(numeric) == 1 else None)
        self._pilot, self._filling = content, True
        self.column.options = numeric
        self.column.value = chosen
        self._column_row.layout.display, self._filling = "flex", False
        self._take_column()

    def _take_column(self, _change: object = None) -> None:
        if self._filling:
            return
        # The old pilot must not pass for the new one while the column is unknown or unreadable.
        values = ""
        self._column_message.value = note_html("Choose the column that holds the values.")
        if (name := self.column.value) is not None:
            with reporting(self._column_message):
                numbers = column(read_table(self._pilot, columns=[name])[name], f"Column {name!r}")
                values = typed(present(numbers, f"column {name!r}"))
        self._reply("pilot", values)

    def _receive_outline(self, _name: str, content: bytes) -> None:
        self.outline = read_field(content)
        self._reply("shape", "outline")

    def _receive_zones(self, _name: str, content: bytes) -> None:
        crs = self.outline.crs if self.outline and self.replies["shape"] == "outline" else None
        self.zones, self._zoned_pattern = read_zones(content, crs), "zones"
        self._reply("pattern", "zones")
