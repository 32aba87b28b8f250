"""The form that takes a file to a map."""

import re

import ipywidgets as widgets

from helpers._inputs import LATITUDE, LONGITUDE, typed_number
from helpers.files import open_table, read_table
from helpers.forms._controls import Menu, Upload, note_html, reply_of, reporting
from helpers.forms._map_sliders import AdjustableMap
from helpers.mapper._samples import Samples, prepare_samples
from helpers.notebook import show_live

_USUAL_NAMES = {
    "x": (LONGITUDE, re.compile(r"^(x|east|easting|est|col|column)($|[^a-z])", re.IGNORECASE)),
    "y": (LATITUDE, re.compile(r"^(y|north|northing|nord|row)($|[^a-z])", re.IGNORECASE)),
}
_LOOK = {"style": {"description_width": "9em"}, "layout": {"width": "22em"}}


class MapForm:
    """The questions about a file, and the map that follows from the answers. `map_form` makes one."""

    def __init__(self, samples: Samples, unit: str, data: str) -> None:
        self._content, self._filling = b"", False
        kinds = {"as the names say": None, "GPS degrees": True, "metres": False}
        marks = {"as the file shows": None, "comma": ",", "point": "."}
        self.answers = {
            "x": widgets.Dropdown(description="East, or longitude", **_LOOK),
            "y": widgets.Dropdown(description="North, or latitude", **_LOOK),
            "value": widgets.Dropdown(description="Value to map", **_LOOK),
            "unit": widgets.Text(description="Unit of the value", continuous_update=False, **_LOOK),
            "degrees": Menu(kinds, description="Coordinates are", **_LOOK),
            "crs": widgets.Text(
                description="EPSG code", placeholder="optional", continuous_update=False, **_LOOK
            ),
            "decimal": Menu(marks, description="Decimal mark", **_LOOK),
            "cell": widgets.Text(
                description="Cell side (m)", placeholder="automatic", continuous_update=False, **_LOOK
            ),
        }
        for answer in self.answers.values():
            answer.observe(self._update, names="value")
        self.upload, self.message = Upload(self._receive), widgets.HTML()
        self._source = widgets.HTML(note_html("Until you upload a file, the form shows the samples above."))
        self._questions = widgets.Box(
            list(self.answers.values()), layout={"flex_flow": "wrap", "display": "none"}
        )
        self.map = AdjustableMap(samples, unit, None, data)
        self._result = widgets.VBox([self.map.box])
        self._box = widgets.VBox([self.upload, self._source, self._questions, self.message, self._result])

    def _receive(self, name: str, content: bytes) -> None:
        table = open_table(content)
        numeric = table.numeric_names
        if len(numeric) < 3:
            raise ValueError(
                f"{name} has {len(numeric)} column(s) of numbers, and a map needs three: east, north and a "
                "value. Write GPS positions in decimal degrees, such as 47.1391."
            )
        self._content, self._filling = content, True
        for role, column in self._choose_columns(numeric).items():
            self.answers[role].options = numeric
            self.answers[role].value = column
        self._filling = False
        self._source.value = note_html(f"{name}: {len(table)} rows.")
        self._questions.layout.display = "flex"
        self._update()

    def _choose_columns(self, names: list[str]) -> dict[str, str | None]:
        """Keep the earlier answers that still apply, and go by the columns' names for the others."""
        chosen = {role: self.answers[role].value for role in ("x", "y", "value")}
        for role, patterns in _USUAL_NAMES.items():
            if chosen[role] not in names:
                chosen[role] = next(
                    (name for usual in patterns for name in names if usual.search(name)), None
                )
        if chosen["value"] not in names:
            others = [name for name in names if name not in (chosen["x"], chosen["y"])]
            chosen["value"] = others[0] if len(others) == 1 else None
        return chosen

    def _update(self, _change: object = None) -> None:
        if self._filling:
            return
        answers = {name: reply_of(answer) for name, answer in self.answers.items()}
        columns = [answers[role] for role in ("x", "y", "value")]
        self._result.children = []
        self.message.value = note_html("Choose the three columns." if None in columns else "Mapping…")
        if None in columns:
            return
        with reporting(self.message, {name: answer.description for name, answer in self.answers.items()}):
            table = read_table(self._content, columns=columns, decimal=answers["decimal"])
            crs = answers["crs"].strip() or None
            samples = prepare_samples(table, *columns, degrees=answers["degrees"], crs=crs)
            cell = typed_number(answers["cell"], "Cell side") if answers["cell"].strip() else None
            self.map = AdjustableMap(samples, answers["unit"], cell, "yours")
            summary = "; ".join(f"{name}: {text}" for name, text in samples.summary().items())
            self._result.children = [
                widgets.HTML(note_html(f"{summary[0].upper()}{summary[1:]}.")),
                self.map.box,
            ]


def map_form(samples: Samples, *, unit: str = "", data: str = "yours") -> MapForm:
    """Show a form that maps an uploaded file, with sliders for the model and buttons for the exports.

    Parameters
    ----------
    samples : Samples
        What to show until a file is uploaded.
    unit : str
        The unit of their values.
    data : str
        Their kind of data, as for `plots.title`.

    Returns
    -------
    MapForm
    """
    form = MapForm(samples, unit, data)
    show_live(form._box, bytes(form.map.explorer._image.value), "Interactive form: upload, adjust, download")
    return form
