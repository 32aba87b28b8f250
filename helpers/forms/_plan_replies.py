"""Between what the form's controls hold and the planner's `Field` and `Answers`."""

from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely

from helpers._inputs import positive, typed_number, typed_numbers
from helpers.forms._plan_questions import QUESTIONS, Question, asked
from helpers.planner import Answers
from helpers.sampling.survey import Field

Replies = dict[str, Any]


def _parsed(question: Question, reply: Any) -> Any:
    if question.kind not in ("number", "numbers"):
        return reply
    if not (text := reply.strip()):
        if question.needed:
            raise ValueError(f"{question.label}: this answer is needed. Fill it in.")
        return None
    if question.kind == "number":
        return typed_number(text, question.label)
    numbers = typed_numbers(text, question.label)
    return pd.Series(numbers, range(1, len(numbers) + 1))  # So that a message counts them from 1.


def parse(replies: Replies) -> Replies:
    """Return the replies to the questions that are asked, with numbers in place of typed text."""
    return {name: _parsed(QUESTIONS[name], replies[name]) for name in asked(replies)}


def answers_of(given: Replies, zones: Mapping[str, Any]) -> Answers:
    """Return the answers that parsed replies make, with the zones of a file or of an earlier plan."""
    if given["aim"] == "shares" and given["data"] != "classes":
        raise ValueError(f"Shares need classes. Answer “a class” to “{QUESTIONS['data'].label}”")
    answers = {each.name: given[each.name] for each in fields(Answers) if each.name in given}
    if law := given[f"law_{given['data']}"]:
        answers["law"] = law(*(given["items" if each.name == "n" else each.name] for each in fields(law)))
    if given["pattern"] == "zones" and not zones.get("zones"):
        raise ValueError(
            "Upload the zones on the page Field, or choose another way in which the level varies."
        )
    return Answers(**answers, **zones)


def field_of(given: Replies, outline: Field | None) -> Field:
    """Return the field that parsed replies describe, within an uploaded outline if they say so."""
    spacings = ("row_spacing", "plant_spacing")
    planting = tuple(positive(given[name], name) for name in spacings) if given["planted"] else None
    if given["shape"] == "rectangle":
        box = shapely.box(0, 0, positive(given["width"], "width"), positive(given["length"], "length"))
        return _field(box, given["margin"], planting, None, None)
    if outline is None:
        raise ValueError("Upload the corners on the page Field, or choose a rectangle.")
    return _field(outline.shape, given["margin"], planting, outline.gate, outline.crs)


@lru_cache(maxsize=1)  # Planting a large field again would slow every control.
def _field(shape: Any, margin: float, planting: Any, gate: Any, crs: str | None) -> Field:
    return Field(shape, margin=margin, planting=planting, gate=gate, crs=crs)


def typed(value: Any) -> str:
    """Return a number or several as they would be typed, with no digit lost."""
    if isinstance(value, str) or value is None:
        return value or ""
    return " ".join(np.format_float_positional(float(number), trim="-") for number in np.ravel(value))


def replies_of(field: Field, answers: Answers) -> Replies:
    """Return the replies that describe a field and its answers. Other questions get their default."""
    known = vars(answers) | {"margin": field.margin, "planted": field.planting is not None}
    known |= dict(zip(("row_spacing", "plant_spacing"), field.planting or (), strict=False))
    known["measure"] = "cv" if answers.half_width is None else "half_width"
    known["items"] = answers.items if answers.data == "incidence" else None
    if answers.law is not None:
        known |= vars(answers.law) | {f"law_{answers.data}": type(answers.law)}
    width, length = field.shape.bounds[2:]
    if field.shape.equals(shapely.box(0, 0, width, length)) and field.gate == (0, 0) and not field.crs:
        known |= {"width": width, "length": length}
    else:
        known["shape"] = "outline"
    return {name: _reply(question, known.get(name)) for name, question in QUESTIONS.items()}


def _reply(question: Question, value: Any) -> Any:
    if isinstance(question.kind, Mapping):
        return next(iter(question.kind.values())) if value is None else value
    value = question.default if value is None else value
    return value if question.kind == "slider" else typed(value)


def in_form_words(error: ValueError) -> ValueError:
    """Return an error in which a leading argument name has become its question's label."""
    name, _, rest = str(error).partition(" ")
    return ValueError(f"“{QUESTIONS[name].label}” {rest}") if name in QUESTIONS else error
