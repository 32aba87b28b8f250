"""Controls that take a file from the reader's computer, and hand one back."""

import base64
import html
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from helpers._inputs import reword
from helpers.notebook import error_html

MAX_UPLOAD_BYTES = 10_000_000
TABLE_FILES = ".csv,.tsv,.txt,.dat,.xlsx,.xlsm,.xls,.ods"
POSITION_FILES = f"{TABLE_FILES},.geojson,.json,.kml,.kmz,.gpx,.gpkg,.zip"
_BUTTON = "jupyter-button mod-primary"
_BUTTON_STYLE = "display:inline-block;margin:2px 6px 2px 0;color:white;text-decoration:none"


def note_html(text: object) -> str:
    """Return a remark as markup in which the user's text stays text."""
    return f'<p role="status" class="mathjax_ignore" style="line-height:1.4">{html.escape(str(text))}</p>'


@contextmanager
def reporting(message: widgets.HTML, labels: Mapping[str, str] | None = None) -> Iterator[list[Exception]]:
    """Show the warnings and the ``ValueError`` of a block in a widget, since a callback's are not seen.

    ``labels`` gives the form's controls by the keyword that each stands for, so that a remedy names the
    control. After the block, the list that is yielded holds the warnings, and then the error.
    """
    said: list[Exception] = []
    failure = ""
    controls = {option: f"“{label}”" for option, label in (labels or {}).items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield said
        except ValueError as error:
            said.append(error)
            failure = error_html(reword(error, controls))
    said[:0] = [each.message for each in caught if isinstance(each.message, UserWarning)]
    notes = dict.fromkeys(reword(each, controls) for each in said if isinstance(each, UserWarning))
    message.value = failure + "".join(map(note_html, notes))


class Menu(widgets.Dropdown):
    """A menu of values by their label. Its ``choice`` may be None, which a plain one would show as blank."""

    def __init__(self, choices: Mapping[str, Any], **look: Any) -> None:
        self._choices = choices
        super().__init__(options=list(choices), **look)

    @property
    def choice(self) -> Any:
        """The value of the label on show."""
        return self._choices[self.value]

    @choice.setter
    def choice(self, value: Any) -> None:
        self.index = list(self._choices.values()).index(value)


def reply_of(control: widgets.ValueWidget) -> Any:
    """Return what a control holds."""
    return control.choice if isinstance(control, Menu) else control.value


class Upload(widgets.VBox):
    """A button that passes the name and the bytes of a chosen file to ``on_file``.

    If ``on_file`` warns or raises ``ValueError``, the message appears under the button.
    """

    def __init__(
        self,
        on_file: Callable[[str, bytes], object],
        description: str = "Upload a file",
        accept: str = TABLE_FILES,
    ) -> None:
        self._on_file = on_file
        self.button = widgets.FileUpload(description=description, accept=accept, layout={"width": "auto"})
        self.message = widgets.HTML()
        self.button.observe(self._receive, names="value")
        self._chosen = widgets.HTML().add_class("mathjax_ignore")
        self._name_file("")
        self._top = widgets.HBox([self.button, self._chosen], layout={"flex_flow": "wrap"})
        super().__init__([self._top, self.message])

    def _receive(self, _change: object) -> None:
        # The button is emptied, or the same file chosen again would not count as a change.
        files, self.button.value = self.button.value, ()
        for file in files:
            self.take(file["name"], bytes(file["content"]))

    def take(self, name: str, content: bytes) -> None:
        """Act as if this file had been chosen."""
        self._name_file(name)
        with reporting(self.message):
            self._on_file(name, content)

    def _name_file(self, name: str) -> None:
        self._chosen.value = html.escape(name) or f"up to {MAX_UPLOAD_BYTES / 1e6:.0f} MB"


class Downloads(widgets.HTML):
    """Buttons that save files through the browser. Nothing is written where the kernel runs."""

    def offer(self, files: Mapping[str, bytes | str]) -> None:
        """Show one button for each file, by name, in place of the earlier ones. ``{}`` removes them."""
        self.value = "".join(_link(name, content) for name, content in files.items())


def _link(name: str, content: bytes | str) -> str:
    data = base64.b64encode(content.encode("utf-8") if isinstance(content, str) else content).decode("ascii")
    return (
        f'<a class="{_BUTTON} mathjax_ignore" style="{_BUTTON_STYLE}" download="{html.escape(name)}" '
        f'href="data:application/octet-stream;base64,{data}">Download {html.escape(name)}</a>'
    )
