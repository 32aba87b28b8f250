"""The one way in: every function and both forms check what the user gives them here."""

from helpers._inputs._arguments import finite, one_of, positive, proportion, whole
from helpers._inputs._arrays import Array, Seed, as_floats, as_pandas, snap_to_whole, warn
from helpers._inputs._column_names import as_names, column_names, has_named_axes, match_names
from helpers._inputs._columns import (
    column,
    count_column,
    present,
    refuse_rows,
    rows_by_group,
    same_length,
    successes_and_trials,
    usable,
)
from helpers._inputs._labels import (
    is_default_index,
    label_column,
    label_text,
    match_rows,
    row_labels,
    same_order,
)
from helpers._inputs._lattice import Lattice, find_lattice
from helpers._inputs._outlines import polygon
from helpers._inputs._points import (
    Sample,
    as_points,
    read_sample,
    read_single,
    restore_decimals,
    rounding_slack,
)
from helpers._inputs._systems import LATITUDE, LONGITUDE, metric_crs, named_as_degrees
from helpers._inputs._targets import looks_like_degrees, read_polygons, read_targets
from helpers._inputs._typed import typed_number, typed_numbers

__all__ = [
    "LATITUDE",
    "LONGITUDE",
    "Array",
    "Lattice",
    "Sample",
    "Seed",
    "as_floats",
    "as_names",
    "as_pandas",
    "as_points",
    "column",
    "column_names",
    "count_column",
    "find_lattice",
    "finite",
    "has_named_axes",
    "is_default_index",
    "label_column",
    "label_text",
    "looks_like_degrees",
    "match_names",
    "match_rows",
    "metric_crs",
    "named_as_degrees",
    "one_of",
    "polygon",
    "positive",
    "present",
    "proportion",
    "read_polygons",
    "read_sample",
    "read_single",
    "read_targets",
    "refuse_rows",
    "restore_decimals",
    "rounding_slack",
    "row_labels",
    "rows_by_group",
    "same_length",
    "same_order",
    "snap_to_whole",
    "successes_and_trials",
    "typed_number",
    "typed_numbers",
    "usable",
    "warn",
    "whole",
]
