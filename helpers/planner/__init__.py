"""The survey planner: from a field and some answers to a checked plan, its sheet and its tally."""

from helpers._released import MOVED, forward_moved
from helpers.planner._advisor import audit_protocol, plan_survey
from helpers.planner._answers import Answers
from helpers.planner._exports import plan_files
from helpers.planner._outlines import read_field
from helpers.planner._survey_plan import SurveyPlan

__all__ = [
    "Answers",
    "SurveyPlan",
    "audit_protocol",
    "plan_survey",
    "plan_files",
    "read_field",
]
__all__ += MOVED[__name__]
__getattr__ = forward_moved(__name__)
