"""The planner's pictures, in black and white: a plan's map, and its stop chart."""

import matplotlib.pyplot as plt

from helpers import plots
from helpers.planner._survey_plan import SurveyPlan


def draw_map(plan: SurveyPlan, *, dpi: int = 100) -> None:
    """Draw the numbered points, in a figure that has the field's shape."""
    # Rounds cross the field again and again, so their walk would hide the points.
    plots.walking_map(plan.layout, walk=plan.chart is None).set_dpi(dpi)
    plots.title("Where to sample", data="formula")


def draw_chart(plan: SurveyPlan, *, dpi: int = 100) -> None:
    """Draw the stop chart, with lines on which to mark a running total."""
    assert plan.chart is not None
    figure = plt.figure(figsize=(7.1, 4), dpi=dpi, layout="constrained")
    ax = plots.stop_chart(plan.chart)
    for line, dashes in zip(ax.get_lines(), ("-", (0, (3, 1))), strict=False):
        line.set(color="black", linestyle=dashes)
    ax.grid(color="0.7", linewidth=0.4)
    ax.set(xlabel="points observed", ylabel="total so far")
    ax.legend().remove()
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    plots.title("Stop chart: go on while the total is in the grey zone", data="formula")
