"""The planner's two pictures: the precision that a size buys, and a plan's map."""

import math

import matplotlib.pyplot as plt
import numpy as np

from helpers import plots
from helpers.planner._model import Model
from helpers.planner._rehearsal import MEASURES
from helpers.planner._survey_plan import SurveyPlan

MOST_NUMBERED = 300


def draw_trade_off(model: Model, population: float) -> None:
    """Draw the formula's precision against the size, with the target and what the time allows."""
    answers, needed = model.answers, model.size(population)
    measure, target = answers._target
    sizes = np.unique(np.geomspace(max(needed / 5, 2), max(3 * needed, 10), 40).astype(int))
    sizes = sizes[sizes <= population]
    # Fixed margins, because an automatic layout would double the time of a redraw.
    margins = {"left": 0.1, "right": 0.68, "bottom": 0.2, "top": 0.85}
    ax = plt.subplots(figsize=(7.5, 2.4), layout="none", gridspec_kw=margins)[1]
    ax.plot(sizes, model.predict(sizes, sizes / population), color="C0")
    ax.plot(needed, target, "o", color="C1", label="your target")
    most = (answers.minutes or math.inf) / (answers.minutes_per_unit + answers.minutes_per_analysis)
    if most < sizes[-1]:
        ax.axvspan(most, sizes[-1], color="0.9", label="no time, even without walking")
    ax.set(xlabel="units", ylabel=MEASURES[measure].split()[0], xlim=(0, sizes[-1]), ylim=(0, None))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plots.title("What more units buy", data="formula")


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
