"""The form that takes answers to a plan, and a filled tally to its result."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import ipywidgets as widgets
import matplotlib.pyplot as plt

from helpers.forms._controls import Downloads, Upload, note_html, reporting
from helpers.forms._plan_pages import Pages
from helpers.forms._plan_replies import in_form_words
from helpers.notebook import show_live
from helpers.planner import (
    Answers,
    Finding,
    FormulaSize,
    SurveyPlan,
    audit_protocol,
    formula_size,
    plan_files,
    plan_pictures,
    plan_survey,
)
from helpers.plots import render_png, title

_TABLES = """<style>
.survey-form p, .survey-form li, .survey-form td, .survey-form th { line-height: 1.4 }
.survey-form td, .survey-form th { padding: 2px 12px 2px 0; text-align: left; vertical-align: top }
</style>"""


def _image(picture: bytes) -> widgets.Box:
    # The box keeps the picture from being stretched to the width of the page.
    return widgets.Box([widgets.Image(value=picture, format="png", layout={"max_width": "100%"})])


def _finding_html(finding: Finding, name: str) -> str:
    shares = "" if finding.shares is None else finding.shares.to_html(float_format="{:.3f}".format, border=0)
    return note_html(f"From {name} (your data):") + finding._repr_html_() + shares


def _draw_trade_off(size: FormulaSize, answers: Answers) -> None:
    """Draw the formula's precision against the size, with the target and what the time allows."""
    # Fixed margins, because an automatic layout would double the time of a redraw.
    margins = {"left": 0.1, "right": 0.68, "bottom": 0.2, "top": 0.85}
    ax = plt.subplots(figsize=(7.5, 2.4), layout="none", gridspec_kw=margins)[1]
    ax.plot(size.curve, color="C0")
    ax.plot(size.units, size.target, "o", color="C1", label="your target")
    largest = size.curve.index[-1]
    most = (answers.minutes or math.inf) / (answers.minutes_per_unit + answers.minutes_per_analysis)
    if most < largest:
        ax.axvspan(most, largest, color="0.9", label="no time, even without walking")
    ax.set(xlabel="units", ylabel=str(size.curve.name).split()[0], xlim=(0, largest), ylim=(0, None))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    title("What more units buy", data="formula")


class PlanForm:
    """The questions, the plan that follows from them, and the reading of its tally. `plan_form` makes one."""

    def __init__(self, plan: SurveyPlan) -> None:
        self.plan: SurveyPlan | None = None
        self.pages, self.downloads = Pages(self._answer_changed), Downloads()
        self.message, self.summary, self.finding, self.estimate = (widgets.HTML() for _ in range(4))
        self._curve = widgets.Image(format="png", layout={"max_width": "100%"})
        self._reasons, self._pictures = widgets.HTML().add_class("mathjax_ignore"), widgets.VBox()
        self.button = widgets.Button(description="Make the plan", button_style="success")
        self.button.on_click(self._make_plan)
        self.uploads = {
            "plan": Upload(self._receive_plan, "Load a saved plan", ".json"),
            "tally": Upload(self._receive_tally, "Upload the filled tally"),
        }
        why = widgets.Accordion([self._reasons], titles=["Why this plan"])
        self._result = widgets.VBox([self.summary, self.downloads, self._pictures, why])
        parts = [
            *(self.pages.box, self.estimate, widgets.Box([self._curve]), self.button, self.message),
            *(self._result, widgets.HTML(f"{_TABLES}<b>Back from the field</b>")),
            *(*self.uploads.values(), self.finding),
        ]
        self._box = widgets.VBox(parts).add_class("survey-form")
        self._take(plan)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        with reporting(self.message):
            try:
                yield
            except ValueError as error:
                raise in_form_words(error) from None

    def _preview(self) -> None:
        """Show what the formula says. It is quick, unlike the check by simulation."""
        text, picture = "", None
        with self._reporting():
            field, answers, _ = self.pages.parsed()
            text = "These answers give no size by formula. The plan will say what to do instead."
            if size := formula_size(field, answers):
                text, picture = size.sentence, render_png(_draw_trade_off, size=size, answers=answers)
        self.estimate.value = note_html(text)
        self._curve.layout.display = None if picture else "none"
        self._curve.value = picture or self._curve.value

    def _forget(self) -> None:
        """Leave nothing on show, or to download, that belongs to other answers."""
        self.plan, self._result.layout.display = None, "none"
        self.downloads.offer({})
        self.summary.value = self.finding.value = self.uploads["tally"].message.value = ""

    def _answer_changed(self) -> None:
        self._forget()
        self._preview()
        self.message.value += note_html("When your answers are ready, press “Make the plan”.")

    def _make_plan(self, _button: object) -> None:
        self._forget()
        self.message.value = note_html("Checking by simulation…")
        with self._reporting():
            field, answers, given = self.pages.parsed()
            protocol = {name: given[name] for name in ("layout", "units", "group_size") if name in given}
            audit = given["layout"] is not None
            self._show(audit_protocol(field, answers, **protocol) if audit else plan_survey(field, answers))

    def _show(self, plan: SurveyPlan) -> None:
        pictures = plan_pictures(plan)
        self._map = pictures["map"]
        self._pictures.children = [_image(picture) for picture in pictures.values()]
        self.downloads.offer(plan_files(plan))
        self.summary.value = plan._repr_html_()
        self._reasons.value = plan.reasons.drop(columns="stage").to_html(index=False, border=0)
        self.plan, self._result.layout.display = plan, None

    def _take(self, plan: SurveyPlan) -> None:
        self._forget()
        self.pages.fill(plan.layout.field, plan.answers)
        self._preview()
        self._show(plan)

    def _receive_plan(self, _name: str, content: bytes) -> None:
        self._take(SurveyPlan.from_json(content))

    def _receive_tally(self, name: str, content: bytes) -> None:
        self.finding.value = ""
        if self.plan is None:
            raise ValueError(
                "There is no plan for this tally. Load the saved plan, then upload the tally again."
            )
        self.finding.value = _finding_html(self.plan.read_tally(content), name)


def plan_form(plan: SurveyPlan) -> PlanForm:
    """Show the decision aid as a form that makes or audits a plan, exports it, and reads its tally back.

    Parameters
    ----------
    plan : SurveyPlan
        What to show at first. The questions start at its answers.

    Returns
    -------
    PlanForm
        Its ``plan`` is the plan on show, or None once an answer has changed.
    """
    if not isinstance(plan, SurveyPlan):
        raise ValueError(
            "plan must be a SurveyPlan, such as plan_survey(Field.rectangle(100, 60), Answers())."
        )
    form = PlanForm(plan)
    show_live(form._box, form._map, "Interactive form: answer, plan, download, read the tally")
    return form
