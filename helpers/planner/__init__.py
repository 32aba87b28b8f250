"""The survey planner: from a field and some answers to a checked plan, its sheet and its tally.

Start reading at `plan_survey`, in ``_planning.py``. Its steps are ``_answers``, ``_law``, ``_size``,
``_layout``, ``_monte_carlo`` and ``_reasons``.
"""

from helpers._released import MOVED, forward_moved
from helpers.planner._answers import Answers
from helpers.planner._check import Check
from helpers.planner._exports import plan_files, plan_pictures
from helpers.planner._finding import Finding
from helpers.planner._outlines import read_field, read_zones
from helpers.planner._planning import audit_protocol, plan_survey
from helpers.planner._preview import FormulaSize, formula_size
from helpers.planner._protocol import LAYOUT_KINDS
from helpers.planner._survey_plan import SurveyPlan

__all__ = [
    "LAYOUT_KINDS",
    "Answers",
    "Check",
    "Finding",
    "FormulaSize",
    "SurveyPlan",
    "audit_protocol",
    "formula_size",
    "plan_files",
    "plan_pictures",
    "plan_survey",
    "read_field",
    "read_zones",
]
__all__ += MOVED[__name__]
__getattr__ = forward_moved(__name__)
