"""The form's questions, page by page, and when each is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from helpers import sampling
from helpers.planner import LAYOUT_KINDS

KINDS = tuple(LAYOUT_KINDS)
GROUPED = tuple(kind for kind, grouped in LAYOUT_KINDS.items() if grouped)


@dataclass(frozen=True)
class Question:
    """One control. ``kind`` is text, number, numbers, slider, or a menu's values by their label.

    ``when`` holds alternatives: the question is asked if any of these other questions is asked and has one of
    these replies. A number may be left empty unless it is ``needed``.
    """

    label: str
    kind: str | Mapping[str, Any] = "number"
    hint: str = ""
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    default: Any = ""
    needed: bool = False


def _laws(data: str, laws: Mapping[str, Any]) -> Question:
    return Question(f"Known law of the {data}", {"none": None, **laws}, when={"data": (data,)})


def _needed(label: str, hint: str = "", default: Any = "", **when: tuple[Any, ...]) -> Question:
    return Question(label, "number", hint, when, default, needed=True)


_AIM = {
    "title": Question("Name of the survey", "text", "It heads the field sheet and names the files."),
    "aim": Question(
        "What do you want?",
        {
            "the field's mean": "mean",
            "to decide whether to act": "threshold",
            "the share of each class": "shares",
            "something else, such as a map": "other",
        },
    ),
    "data": Question(
        "What does a unit give?",
        {
            "a count": "counts",
            "a number affected out of n": "incidence",
            "a measurement": "measurements",
            "a class": "classes",
        },
        "A unit is what you observe at one point: a plant, a quadrat, a trap.",
    ),
    "items": _needed(
        "Items examined in a unit",
        "Give means, levels and half-widths as proportions, such as 0.2.",
        10,
        data=("incidence",),
    ),
    "scores": Question(
        "Scores of the classes", "numbers", "Such as 0 1 3 5.", {"data": ("classes",)}, "", True
    ),
    "measure": Question(
        "Precision as", {"a cv": "cv", "a half-width": "half_width"}, when={"aim": ("mean",)}
    ),
    "cv": Question(
        "Target cv", "slider", "The standard error over the mean.", {"measure": ("cv",)}, default=0.25
    ),
    "half_width": _needed(
        "Target half-width", "The ± of the interval.", 0.1, measure=("half_width",), aim=("shares",)
    ),
    "low": _needed("Low level", "A mean that needs no action.", aim=("threshold",)),
    "high": _needed("High level", "A mean that does. In between, either will do.", aim=("threshold",)),
    "confidence": _needed("Confidence", "Of the interval, or of the decision."),
}
_METHOD = {
    "method": Question(
        "Is the method chosen?", {"yes": "settled", "I have several in mind": "several", "no": "none"}
    ),
    "reliable": Question("Do observers agree?", {"yes": True, "no": False}),
    "slow": Question("When is a result known?", {"at once": False, "later, as with traps": True}),
    "minutes": Question("Time available (min)", hint="Leave it empty for no limit."),
    "minutes_per_unit": _needed("Time to observe a unit (min)"),
    "minutes_per_analysis": _needed("Time to analyse it later (min)"),
    "speed": _needed("Walking speed (m/min)"),
}
_KNOWN = {
    "history": Question(
        "Earlier surveys were",
        {"never made": "new", **{text: text for text in ("satisfactory", "too costly", "too imprecise")}},
    ),
    "pilot": Question("Pilot values", "numbers", "One per unit, with spaces between. Or upload a file."),
    "mean": Question("Expected mean", hint="Empty takes the pilot's.", when={"aim": ("mean",)}),
    "law_counts": _laws(
        "counts",
        {
            "Poisson": sampling.Poisson,
            "negative binomial": sampling.NegativeBinomial,
            "Taylor's": sampling.Taylor,
            "Iwao's": sampling.Iwao,
        },
    ),
    "law_incidence": _laws(
        "incidence",
        {
            "binomial": sampling.Binomial,
            "beta-binomial": sampling.BetaBinomial,
            "binary power law": sampling.BinaryPowerLaw,
        },
    ),
    "law_measurements": _laws("measurements", {"normal": sampling.Normal}),
    "law_classes": _laws("classes", {"expected shares": sampling.Multinomial}),
    "k": _needed("Parameter k", "The variance is m + m²/k.", law_counts=(sampling.NegativeBinomial,)),
    "a": _needed("Coefficient a", law_counts=(sampling.Taylor,), law_incidence=(sampling.BinaryPowerLaw,)),
    "b": _needed("Exponent b", law_counts=(sampling.Taylor,), law_incidence=(sampling.BinaryPowerLaw,)),
    "alpha": _needed("Intercept alpha", law_counts=(sampling.Iwao,)),
    "beta": _needed("Slope beta", law_counts=(sampling.Iwao,)),
    "rho": _needed("Correlation rho", "Between items of a unit.", law_incidence=(sampling.BetaBinomial,)),
    "sd": _needed("Standard deviation", "Between units.", law_measurements=(sampling.Normal,)),
    "proportions": Question(
        "Shares of the classes",
        "numbers",
        "They add up to 1.",
        {"law_classes": (sampling.Multinomial,)},
        "",
        True,
    ),
    "clumping": Question(
        "Your guess at the clumping",
        {text: text for text in ("unknown", "none", "moderate", "strong")},
        "It serves only without a law or a pilot.",
        {"law_counts": (None,), "law_incidence": (None,)},
    ),
}
_FIELD = {
    "shape": Question("The field is", {"a rectangle": "rectangle", "an outline from a file": "outline"}),
    "width": _needed("West to east (m)", default=100, shape=("rectangle",)),
    "length": _needed("South to north (m)", default=100, shape=("rectangle",)),
    "margin": _needed("Margin left out (m)", "The result then describes the rest."),
    "planted": Question("A point is", {"anywhere": False, "a plant, in rows that run north": True}),
    "row_spacing": _needed("Distance between rows (m)", planted=(True,)),
    "plant_spacing": _needed("Distance between plants (m)", planted=(True,)),
    "pattern": Question(
        "How does the level vary?",
        {
            "I do not know": "unknown",
            "it is even": "uniform",
            "in patches": "patchy",
            "along the west-east axis": "trend east",
            "along the south-north axis": "trend north",
            "it is higher at the edge": "edge",
            "by zones from a file": "zones",
        },
    ),
    "scale": Question(
        "Width of a patch or the edge (m)", hint="If known.", when={"pattern": ("patchy", "edge")}
    ),
    "period": Question("Stripes repeat every (m)", hint="From west to east, as tramlines do. If any."),
}
_PLAN = {
    "layout": Question(
        "Task", {"make a new plan": None, **{f"audit my protocol: {kind}": kind for kind in KINDS}}
    ),
    "units": _needed("Units in the protocol", default=20, layout=KINDS),
    "group_size": _needed("Units in a group", default=5, layout=GROUPED),
    "sequential": Question(
        "Stop chart",
        {"if it helps": None, "yes": True, "no, a fixed size": False},
        "With one, the running total says when to stop.",
        {"layout": (None,)},
    ),
    "seed": _needed("Number of the draw", "Change it for each field and visit, to get new points."),
}

PAGES = {"Aim": _AIM, "Method, time": _METHOD, "What you know": _KNOWN, "Field": _FIELD, "Task": _PLAN}
QUESTIONS = {name: question for page in PAGES.values() for name, question in page.items()}


def asked(replies: Mapping[str, Any]) -> list[str]:
    """Return the names of the questions that these replies call for."""
    names: list[str] = []
    for name, question in QUESTIONS.items():
        conditions = (other in names and replies[other] in wanted for other, wanted in question.when.items())
        if not question.when or any(conditions):
            names.append(name)
    return names
