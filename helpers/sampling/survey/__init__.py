"""Where to sample, and what the sample then says: fields, layouts, walks and estimators.

Lengths are in metres and times in minutes. ``docs/survey.md`` lists the functions by task.
"""

from helpers._released import MOVED, forward_moved
from helpers.sampling.survey._cells import compact_cells
from helpers.sampling.survey._comparison import compare_layouts
from helpers.sampling.survey._efficiency import allocate, design_effect, effective_size
from helpers.sampling.survey._estimators import (
    Estimate,
    cluster_mean,
    composite_incidence,
    composite_mean,
    simple_mean,
    stratified_mean,
    systematic_mean,
    two_stage_mean,
)
from helpers.sampling.survey._field import Field
from helpers.sampling.survey._grouped_layouts import clusters, multistage, transects
from helpers.sampling.survey._layout import Layout
from helpers.sampling.survey._parts import stratum_sizes
from helpers.sampling.survey._scheme import Scheme
from helpers.sampling.survey._spread_layouts import path, simple_random, stratified, systematic

__all__ = [
    "Estimate",
    "Field",
    "Layout",
    "Scheme",
    "allocate",
    "cluster_mean",
    "clusters",
    "compact_cells",
    "compare_layouts",
    "composite_incidence",
    "composite_mean",
    "design_effect",
    "effective_size",
    "multistage",
    "path",
    "simple_mean",
    "simple_random",
    "stratified",
    "stratified_mean",
    "stratum_sizes",
    "systematic",
    "systematic_mean",
    "transects",
    "two_stage_mean",
]
__all__ += MOVED[__name__]
__getattr__ = forward_moved(__name__)
