"""Around the planning of one's own survey: reading the field, the form, the field sheet and the exports."""

from helpers._export import save_files
from helpers.planner._exports import plan_files
from helpers.planner._form import plan_form
from helpers.planner._outlines import read_field

__all__ = ["plan_files", "plan_form", "read_field", "save_files"]
