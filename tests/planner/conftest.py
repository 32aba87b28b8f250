import pytest

from helpers.sampling import NegativeBinomial, Taylor
from helpers.sampling.survey import Answers, Field, plan_survey


@pytest.fixture(scope="session")
def plan():
    """A quincunx of fixed size."""
    return plan_survey(Field.rectangle(120, 80), Answers(title="Moth", law=Taylor(2.55, 1.379), mean=2))


@pytest.fixture(scope="session")
def chart_plan():
    """A decision by Wald's test, in rounds of five."""
    answers = Answers(aim="threshold", law=NegativeBinomial(1), low=1, high=2)
    return plan_survey(Field.rows(20, 40, row_spacing=4, plant_spacing=2), answers)
