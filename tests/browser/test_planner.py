import re

from helpers import read_table
from helpers.planner import SurveyPlan

TITLE = "<b>Blé $x$"
PILOT = "Relevé de juin\nPied;Hauteur\n1;7,5\n2;12\n3;9,5\n4;15\n"  # A mean of 11, and a variance of 10.5.


def test_from_a_french_pilot_to_a_sheet_and_back(lab):
    page, expect = lab.run("09_plan_your_survey.ipynb"), lab.expect
    form = page.locator(".survey-form")

    def turn_to(name):
        form.get_by_role("tab", name=name).click()

    def answer(label, text):
        form.get_by_label(label).fill(text)
        form.get_by_label(label).press("Enter")

    expect(form).to_contain_text("Ready: it passed")
    answer("Name of the survey", TITLE)
    form.get_by_label("What does a unit give?").select_option(label="a measurement")
    turn_to("What you know")
    expect(form.get_by_label("Known law of the measurements")).to_have_value("none")
    lab.upload("Upload a pilot", "relevé.csv", PILOT.encode("cp1252"))
    form.get_by_label("Column of the pilot").select_option(label="Hauteur")
    expect(form.get_by_label("Pilot values")).to_have_value("7.5 12 9.5 15")
    expect(form).to_contain_text("By formula: 2 units")

    turn_to("Aim")
    curve = form.locator("img").first
    before = curve.get_attribute("src")
    lab.slide("Target cv", "Home")
    expect(form).to_contain_text("By formula: 217 units")  # 10.5/(0.02 × 11)²
    expect(curve).not_to_have_attribute("src", before)
    expect(form.get_by_role("link")).to_have_count(0)

    turn_to("Method, time")
    answer("Time available (min)", "two hours")
    expect(form.get_by_role("alert")).to_contain_text("'two hours' is not a number")
    expect(form.get_by_label("Time available (min)")).to_have_value("two hours")
    expect(form.get_by_label("Name of the survey")).to_have_value(TITLE)
    expect(form.get_by_label("Pilot values")).to_have_value("7.5 12 9.5 15")

    # No Enter this time: leaving the box for the button must be enough.
    form.get_by_label("Time available (min)").fill("480")
    form.get_by_role("button", name="Make the plan").click()
    expect(form).to_contain_text("Find more time")
    expect(form.get_by_role("alert")).to_have_count(0)
    stored, points = lab.download("b_Blé_x_plan.json"), read_table(lab.download("b_Blé_x_points.csv"))
    plan = SurveyPlan.from_json(stored)
    assert (plan.answers.title, plan.answers.cv, plan.answers.pilot) == (TITLE, 0.02, (7.5, 12, 9.5, 15))
    assert plan.minutes <= 480 and len(points) == len(plan.layout)
    sheet = page.context.new_page()
    sheet.set_content(lab.download("b_Blé_x_sheet.html").decode())
    expect(sheet.locator("h1")).to_have_text(TITLE)
    assert sheet.locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    sheet.close()

    points["value"] = 20.5 + points["point"] % 3
    tally = points.to_csv(sep=";", decimal=",", index=False).encode()
    answer("Time available (min)", "60")
    lab.upload("Upload the filled tally", "tally.csv", tally)
    expect(form.get_by_role("alert")).to_contain_text("Load the saved plan")
    lab.upload("Load a saved plan", "plan.json", stored)
    expect(form.get_by_label("Time available (min)")).to_have_value("480")
    lab.upload("Upload the filled tally", "tally.csv", tally)
    expect(form).to_contain_text(re.compile(rf"survey is complete.*{points['value'].mean():.4g}", re.DOTALL))
    assert [path.name for path in lab.folder.glob("[!.]*")] == ["09_plan_your_survey.ipynb"]
