"""The planner's pictures: a plan's map, and its stop chart."""

import matplotlib.pyplot as plt
import numpy as np

from helpers import plots
from helpers.planner._survey_plan import SurveyPlan

MOST_NUMBERED = 300


def draw_map(plan: SurveyPlan, *, dpi: int = 90) -> None:
    """Draw the numbered points, in a figure that has the field's shape."""
    west, south, east, north = plan.layout.field.shape.bounds
    height = np.clip(6 * (north - south) / (east - west) + 1, 2.5, 7.5)
    plt.figure(figsize=(7.5, height), dpi=dpi, layout="compressed")
    # Rounds cross the field again and again, so their walk would hide the points.
    plots.layout(plan.layout, numbers=len(plan.layout) <= MOST_NUMBERED, walk=plan.chart is None)
    plots.title(f"{plan.answers.title}: where to sample", data="formula")


def draw_chart(plan: SurveyPlan, *, dpi: int = 90) -> None:
    """Draw the stop chart, with lines on which to mark a running total."""
    assert plan.chart is not None
    plt.figure(figsize=(7.5, 4), dpi=dpi, layout="constrained")
    ax = plots.stop_chart(plan.chart)
    ax.grid(color="0.7", linewidth=0.4)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plots.title("Stop chart: go on while the total is in the grey zone", data="formula")
