"""The functions that a mean may depend on."""

from typing import Any

import numpy as np

from helpers._inputs import Array, Sample, as_floats, as_pandas, column_names, match_names, match_rows


def _external(variables: Any, rows: Array, n_rows: int, where: str) -> Array:
    table = as_floats(variables, "drift")
    if table.ndim not in (1, 2) or len(table) != n_rows:
        raise ValueError(f"drift at the {where} needs {n_rows} rows, but has shape {table.shape}.")
    table = table.reshape(n_rows, -1)[rows]
    if not np.isfinite(table).all():
        raise ValueError(
            f"drift is missing or infinite at some of the {where}. It must be known at all of them."
        )
    return table.T


def _require_estimable(functions: Array, sample: Sample) -> None:
    for column in sample.values.T:
        measured = functions[:, ~np.isnan(column)]
        spread = np.ptp(measured, axis=1, keepdims=True)
        constant = np.any(spread <= 1e-12 * np.abs(measured).max(axis=1, keepdims=True))
        if constant or np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(measured)))[0] < 1e-10:
            raise ValueError(
                "The drift cannot be estimated: the points lie on one line or are too few, or a drift "
                "variable is constant or repeats another. Drop the drift, or give points on a line as one "
                "coordinate."
            )


def drift_at_data(drift: Any, sample: Sample) -> Array:
    """Return the drift functions ``(functions, n)``, from None, "linear" or a table of external variables."""
    if drift is None:
        return sample.points[:0]
    if not isinstance(drift, str):
        functions = _external(sample.in_row_order(drift, "drift"), sample.rows, sample.n_rows, "data")
    elif drift == "linear":
        functions = sample.points[: sample.dimensions]
    else:
        raise ValueError(f'drift must be "linear" or external variables, not {drift!r}.')
    _require_estimable(functions, sample)
    return functions


def read_drift(drift: Any, sample: Sample, targets: Any, centres: Array) -> tuple[Array, Array]:
    """Return the drift functions at the data and at the targets."""
    if drift is None or isinstance(drift, str):
        at_data = drift_at_data(drift, sample)
        return at_data, centres[: len(at_data)]
    if not isinstance(drift, tuple | list) or len(drift) != 2:
        raise ValueError("An external drift is a pair: (its values at the data, its values at the targets).")
    count = centres.shape[1]
    on_targets = drift[1]
    if count > 1:
        on_targets = match_rows(targets=targets, drift=on_targets)[1]
    at_data = drift_at_data(drift[0], sample)
    at_targets = _external(on_targets, np.arange(count), count, "targets")
    if len(at_data) != len(at_targets):
        raise ValueError(
            f"drift has {len(at_data)} column(s) at the data but {len(at_targets)} at the targets."
        )
    names, wanted = (column_names(as_pandas(table)) for table in (on_targets, drift[0]))
    return at_data, at_targets[match_names(names, wanted, "drift at the targets", "drift at the data")]
