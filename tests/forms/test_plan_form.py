"""The form, without a browser."""

import datetime
import json
from dataclasses import fields
from pathlib import Path

import pytest

from helpers.forms import plan_form
from helpers.forms._plan_questions import QUESTIONS
from helpers.forms._plan_replies import answers_of, field_of, parse, replies_of
from helpers.planner import Answers
from helpers.sampling import BinaryPowerLaw, Iwao, Multinomial, Normal
from helpers.sampling.survey import Field

STORED = Path(__file__).parents[1] / "planner" / "format_1"


@pytest.fixture
def form(plan):
    return plan_form(plan)


def reply(form, **replies):
    for name, value in replies.items():
        form.pages.set(name, value)


def upload(control, content):
    file = {"name": "<i>.csv", "type": "", "size": len(content), "content": memoryview(content)}
    control.button.value = [file | {"last_modified": datetime.datetime(2020, 1, 1)}]
    return control.message.value


def test_every_answer_can_be_given_in_the_form():
    assert {each.name for each in fields(Answers)} - set(QUESTIONS) == {
        "law",
        "zones",
        "zone_sd",
        "zone_cost",
    }


@pytest.mark.parametrize(
    "answers",
    [
        Answers(law=Iwao(0.5, 1.25), mean=1234.5, half_width=100, minutes=90, period=24, seed=7, slow=True),
        Answers(
            data="incidence", items=5, law=BinaryPowerLaw(5, 0.3, 1.2), aim="threshold", low=0.1, high=0.2
        ),
        Answers(
            data="measurements", law=Normal(2), pilot=[-1.234, 2, 1e-5], cv=0.015, pattern="edge", scale=4
        ),
        Answers(data="classes", aim="shares", law=Multinomial([0, 2.5], [0.25, 0.75]), half_width=0.2),
    ],
)
def test_answers_come_back_from_the_form_unchanged(answers):
    given = parse(replies_of(Field.rows(5, 8, row_spacing=4, plant_spacing=1.5, margin=1), answers))
    assert vars(answers_of(given, {})) == vars(answers)
    assert len(field_of(given, None).plants) == 5 * 6


@pytest.mark.parametrize(
    ("text", "values"),
    [("1 2,5\n3", [1, 2.5, 3]), ("1,2,3", [1, 2, 3]), ("1, 2, 3,", [1, 2, 3]), ("1;2;3", [1, 2, 3])],
)
def test_typed_values_are_read_in_either_language(text, values):
    replies = replies_of(Field.rectangle(9, 9), Answers()) | {"pilot": text}
    assert parse(replies)["pilot"].tolist() == values


def test_the_slider_changes_the_size_and_withdraws_the_old_plan(form):
    assert "27 units" in form.estimate.value and "Moth_plan.json" in form.downloads.value
    before = bytes(form._curve.value)
    reply(form, cv=0.1)
    assert "166 units" in form.estimate.value and bytes(form._curve.value) != before  # 255/2^0.621
    assert form.plan is None and form.downloads.value == ""
    form.button.click()
    assert len(form.plan.layout) >= 166 and "Ready" in form.summary.value


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ({"minutes": "<b>"}, "&lt;b&gt;&#x27; is not a number"),
        ({"minutes": "1,200"}, "ambiguous"),
        ({"minutes": "-3"}, "“Time available (min)” must be above zero"),
        ({"width": ""}, "this answer is needed"),
        ({"pilot": "1 2.5 3"}, "“Pilot values” has 2.5 in row 2"),
        ({"margin": "50"}, "leaves nothing"),
        ({"shape": "outline"}, "Upload the corners"),
        ({"pattern": "zones"}, "Upload the zones"),
        ({"aim": "shares"}, "What does a unit give?"),
        ({"slow": True, "sequential": True}, "traps"),
    ],
)
def test_a_bad_answer_shows_a_message_and_all_are_kept(form, replies, message):
    expected = form.pages.replies | replies
    reply(form, **replies)
    form.button.click()
    assert message in form.message.value and 'role="alert"' in form.message.value
    assert form.pages.replies == expected and form.plan is None


def test_uploaded_files_make_the_plan(form):
    uploads = form.pages.uploads
    reply(form, law_counts=None, mean="")
    upload(uploads["pilot"], b"tree;larvae\n1;0\n2;7\n3;n/a\n4;2\n")
    assert form.pages.replies["pilot"] == ""
    form.pages.column.value = "larvae"
    assert "Left out 1 of 4" in form.pages._column_message.value
    upload(uploads["shape"], b"x,y\n0,0\n90,0\n0,60\n")
    upload(uploads["pattern"], b"zone,x,y\nwet,0,0\nwet,30,0\nwet,0,30\n")
    assert "columns x and y" in upload(uploads["shape"], b"a,b\n1,2\n")
    assert "The law and the mean come from the pilot" in form.estimate.value
    form.button.click()
    assert (form.plan.answers.pilot, form.plan.layout.field.area) == ((0, 7, 2), 2700)
    assert set(form.plan.layout.groups) == {"wet", "rest of the field"}


def test_the_form_audits_a_protocol(form):
    reply(form, layout="diagonal", units="10")
    form.button.click()
    assert (form.plan.layout.name, len(form.plan.layout), form.plan.verdict) == ("diagonal path", 10, "fails")


def test_a_saved_plan_fills_the_form_and_reads_its_tally(form):
    tally, stored = ((STORED / name).read_bytes() for name in ("zones_tally.csv", "zones_plan.json"))
    assert "belongs to plan" in upload(form.uploads["tally"], tally)
    assert "not a survey plan" in upload(form.uploads["plan"], tally) and form.plan.answers.title == "Moth"
    assert upload(form.uploads["plan"], stored) == upload(form.uploads["tally"], tally) == ""
    assert "The survey is complete" in form.finding.value and "&lt;i&gt;.csv" in form.finding.value
    form.button.click()
    remade = json.loads(form.plan.to_json())
    assert all(remade[part] == json.loads(stored)[part] for part in ("answers", "field"))
