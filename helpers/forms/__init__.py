"""The mapper and the planner as forms, on one set of controls."""

from helpers.forms._map_form import MapForm, map_form
from helpers.forms._plan_form import PlanForm, plan_form

__all__ = ["MapForm", "PlanForm", "map_form", "plan_form"]
