"""Variogram models: structures, and sums of them."""

import copy
import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from helpers._inputs import (
    Array,
    as_floats,
    column_names,
    finite,
    match_names,
    positive,
)
from helpers._results import Result

_NEGLIGIBLE = 1e-4


class Model(Result):
    """A variogram model: one structure, or several joined by ``+``.

    With matrices as sills, it is a linear model of coregionalization, ``Γ(h) = Σ B_u g_u(h)``.

    Attributes
    ----------
    structures : tuple
        The structures, in the order in which they were added.
    sill : float or ndarray
        The sum of their sills.
    nugget : float or ndarray
        The part of the sill that belongs to `Nugget` structures.
    names : tuple of str or None
        The variables, if the model was fitted to named columns or its sills were DataFrames. Columns of
        values are then matched to them by name.

    Examples
    --------
    >>> model = Nugget(0.2) + Spherical(sill=0.8, range=200)
    >>> model.gamma([0, 100, 300]).round(2).tolist()
    [0.0, 0.75, 1.0]
    """

    sill: Any
    names: tuple[str, ...] | None = None

    @property
    @abstractmethod
    def structures(self) -> tuple["Structure", ...]:
        """The structures, in the order in which they were added."""

    @property
    def nugget(self) -> Any:
        """The part of the sill that belongs to `Nugget` structures."""
        return sum(isinstance(part, Nugget) * part._coefficient for part in self.structures)

    @property
    def _n_variables(self) -> int:
        return len(np.atleast_2d(self.structures[0]._coefficient))

    def gamma(self, distances: ArrayLike, azimuth: float | None = None) -> Array:
        """Return the semivariance ``γ(h) = E[(Z(x + h) - Z(x))²] / 2``.

        Parameters
        ----------
        distances : array_like
            Distances, zero or more.
        azimuth : float, optional
            Their direction, in degrees clockwise from north. By default, each structure's major axis.

        Returns
        -------
        ndarray
            The shape of ``distances``, followed by ``(p, p)`` if the sills are matrices.
        """
        lengths = as_floats(distances, "distances")
        if (lengths < 0).any():
            raise ValueError("distances must be zero or more.")
        terms = (
            np.multiply.outer(part._shape(lengths, azimuth), part._coefficient) for part in self.structures
        )
        return sum(terms, np.zeros(()))

    def covariance(self, distances: ArrayLike, azimuth: float | None = None) -> Array:
        """Return the covariance ``C(h) = sill - γ(h)``.

        Parameters
        ----------
        distances, azimuth
            As for `gamma`.

        Returns
        -------
        ndarray
            Of the same shape as `gamma` gives.
        """
        require_sill(self, "A covariance")
        return self.sill - self.gamma(distances, azimuth)

    def to_frame(self) -> pd.DataFrame:
        """Return one row of parameters per structure."""
        return pd.DataFrame(
            [{"structure": type(part).__name__, **part._parameters()} for part in self.structures]
        )

    def __add__(self, other: "Model") -> "Model":
        if not isinstance(other, Model):
            return NotImplemented
        return Sum(self.structures + other.structures)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return tuple(
            (type(part), *(tuple(np.ravel(value)) for value in part._parameters().values()))
            for part in self.structures
        )

    def _repr_html_(self) -> None:  # type: ignore[override]
        # The expression that rebuilds a model reads better than a table of matrices.
        return None


@dataclass(frozen=True, repr=False, eq=False)
class Sum(Model):
    """Several structures. ``note`` says how `fit_model` chose them."""

    parts: tuple["Structure", ...]
    note: str = ""
    axes: tuple[str, ...] | None = None  # the columns of the coordinates that it was fitted to

    def __post_init__(self) -> None:
        if len({np.shape(part._coefficient) for part in self.parts}) > 1:
            raise ValueError("The sills of a model must be all numbers, or all matrices of one size.")
        if names := next((part.names for part in self.parts if part.names), None):
            parts = tuple(part._reordered(names, "One sill", "another") for part in self.parts)
            object.__setattr__(self, "parts", parts)
            object.__setattr__(self, "names", names)

    @property
    def structures(self) -> tuple["Structure", ...]:
        return self.parts

    @property
    def sill(self) -> Any:
        return sum(part.sill for part in self.parts)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts)) + (f"  # {self.note}" if self.note else "")


class Structure(Model):
    """One term of a model: a coefficient times a shape that rises from 0."""

    _COEFFICIENT: ClassVar[str] = "sill"
    _REACH: ClassVar[float] = 1.0  # in ranges: the correlation is negligible beyond
    _COMPACT: ClassVar[bool] = False  # whether it is exactly 0 there
    _MOMENT: ClassVar[float] = 0.0  # ∫ ρ(r) r dr for a range of 1

    range: Any
    azimuth: float
    ratio: float

    def __post_init__(self) -> None:
        checked = {
            self._COEFFICIENT: _valid_coefficient(self._coefficient, self._COEFFICIENT),
            "names": column_names(self._coefficient),
        }
        if not isinstance(self, Nugget):
            checked |= {"azimuth": finite(self.azimuth, "azimuth"), "ratio": positive(self.ratio, "ratio")}
            if self.ratio > 1:
                raise ValueError(
                    "ratio is minor range over major range, so at most 1. Turn the azimuth by 90°."
                )
            if self.range is not None or not isinstance(self, Linear):
                checked["range"] = positive(self.range, "range")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def structures(self) -> tuple["Structure", ...]:
        return (self,)

    @property
    def _coefficient(self) -> Any:
        return getattr(self, self._COEFFICIENT)

    def _reordered(self, names: tuple[str, ...], what: str, other: str) -> "Structure":
        """Return this structure for the named variables, in their order."""
        order = match_names(self.names, names, what, other)
        part = copy.copy(self)
        if np.ndim(self._coefficient):
            matrix = self._coefficient[order][:, order]
            matrix.setflags(write=False)
            object.__setattr__(part, self._COEFFICIENT, matrix)
            object.__setattr__(part, "names", names)
        return part

    @abstractmethod
    def _correlation(self, distances: Array) -> Array:
        """Return a new array: the shape's covariance, up to a constant if it has no sill."""

    def _disc_mean(self, radii: Array) -> Array:
        """Return the mean of `_correlation` between the centre of a disc and all its points."""
        return np.zeros(radii.shape)

    def _shape(self, distances: Array, azimuth: float | None) -> Array:
        if azimuth is not None:
            angle = math.radians(azimuth - self.azimuth)
            distances = distances * math.hypot(math.cos(angle), math.sin(angle) / self.ratio)
        return (self._correlation(np.zeros(1)) - self._correlation(distances.ravel())).reshape(
            distances.shape
        )

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __repr__(self) -> str:
        hidden = ("azimuth", "ratio") if self.ratio == 1 else ()
        shown = {name: value for name, value in self._parameters().items() if name not in hidden}
        listed = ", ".join(f"{name}={_short(value)}" for name, value in shown.items() if value is not None)
        return f"{type(self).__name__}({listed})"


def _short(value: Any) -> str:
    if np.ndim(value):
        return f"[{', '.join(map(_short, value))}]"
    return f"{float(f'{value:.4g}'):g}"


def with_rows_like_columns(matrix: Any, name: str) -> Any:
    """Put the rows of a labelled square matrix in the order of its columns."""
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    return matrix.iloc[match_names(matrix.index, matrix.columns, f"The index of {name}", "its header")]


def _valid_coefficient(value: Any, name: str) -> Any:
    matrix = np.array(as_floats(with_rows_like_columns(value, name), name))
    if matrix.ndim == 0:
        return positive(float(matrix), name, or_zero=True)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a number or a square matrix of finite numbers.")
    # Judged as correlations, so that a variable in small units cannot hide behind one in large units.
    deviations = np.sqrt(np.abs(np.diag(matrix)))
    deviations[deviations == 0] = deviations.max() * 1e-6 or 1.0
    scaled = matrix / np.outer(deviations, deviations)
    if not np.allclose(scaled, scaled.T, rtol=0, atol=1e-9):
        raise ValueError(f"{name} must be a symmetric matrix.")
    if np.linalg.eigvalsh(scaled)[0] < -1e-9:
        raise ValueError(
            f"{name} is not positive semi-definite: some combination of the variables would have a negative "
            "variance. Make the terms off the diagonal smaller, or fit the matrix with fit_model."
        )
    matrix = (matrix + matrix.T) / 2
    matrix.setflags(write=False)
    return matrix


@dataclass(frozen=True, repr=False, eq=False)
class Nugget(Structure):
    """Variation that no two samples share: ``γ(0) = 0``, and ``γ(h) = sill`` for any ``h > 0``.

    Parameters
    ----------
    sill : float or (p, p) array_like
        The nugget variance.
    """

    sill: Any
    range: ClassVar[float] = 0.0  # type: ignore[misc]
    azimuth: ClassVar[float] = 0.0  # type: ignore[misc]
    ratio: ClassVar[float] = 1.0  # type: ignore[misc]

    def _correlation(self, distances: Array) -> Array:
        return 1 - np.sign(distances)


@dataclass(frozen=True, repr=False, eq=False)
class _Ranged(Structure):
    sill: Any
    range: float
    azimuth: float = 0.0
    ratio: float = 1.0


class Spherical(_Ranged):
    """``γ(h) = sill (1.5 r - 0.5 r³)`` with ``r = min(h / range, 1)``.

    Parameters
    ----------
    sill : float or (p, p) array_like
        This structure's own share of the variance.
    range : float
        The distance at which the correlation ends, along the major axis.
    azimuth : float
        The direction of the major axis, in degrees clockwise from north.
    ratio : float
        Minor range over major range.
    """

    _COMPACT = True
    _MOMENT = 1 / 10

    def _correlation(self, distances: Array) -> Array:
        # In place, because kriging spends much of its time here.
        reduced = distances * (1 / self.range)
        reduced.clip(0.0, 1.0, out=reduced)
        result = np.square(reduced)
        result *= 0.5
        result -= 1.5
        result *= reduced
        result += 1
        return result

    def _disc_mean(self, radii: Array) -> Array:
        reduced = radii * (1 / self.range)
        inner = np.minimum(reduced, 1.0)
        mean = 1 + inner * (0.2 * np.square(inner) - 1)
        return mean / np.square(np.maximum(reduced, 1.0))


class Exponential(_Ranged):
    """``γ(h) = sill (1 - exp(-3 h / range))``.

    ``range`` is the practical range, where 95 % of the sill is reached. The parameters are those of
    `Spherical`.
    """

    _REACH = -math.log(_NEGLIGIBLE) / 3
    _MOMENT = 1 / 9

    def _correlation(self, distances: Array) -> Array:
        exponent = distances * (-3 / self.range)
        return np.exp(exponent, out=exponent)

    def _disc_mean(self, radii: Array) -> Array:
        reduced = np.maximum(radii * (3 / self.range), 1e-8)
        fall = np.expm1(-reduced)
        return -2 * (fall + reduced * (1 + fall)) / np.square(reduced)


class Gaussian(_Ranged):
    """``γ(h) = sill (1 - exp(-3 h² / range²))``, a very smooth field. Krige it with a `Nugget` beside it.

    ``range`` is the practical range, where 95 % of the sill is reached. The parameters are those of
    `Spherical`.
    """

    _REACH = math.sqrt(-math.log(_NEGLIGIBLE) / 3)
    _MOMENT = 1 / 6

    def _correlation(self, distances: Array) -> Array:
        exponent = np.square(distances)
        exponent *= -3 / self.range**2
        # Subnormal numbers would slow every later product down.
        return np.exp(exponent.clip(-100.0, 0.0, out=exponent), out=exponent)

    def _disc_mean(self, radii: Array) -> Array:
        exponent = np.minimum(np.square(radii) * (-3 / self.range**2), -1e-30)
        return np.expm1(exponent) / exponent


@dataclass(frozen=True, repr=False, eq=False)
class Linear(Structure):
    """``γ(h) = slope × h``, with no sill.

    Parameters
    ----------
    slope : float or (p, p) array_like
        Semivariance per unit of distance, along the major axis.
    range : float, optional
        Levels the line off at this distance. That is a valid model along a line only: in two dimensions it
        can be fitted, drawn and integrated, but not kriged or simulated.
    azimuth, ratio : float
        As for `Spherical`.
    """

    _COEFFICIENT = "slope"
    _COMPACT = True
    _MOMENT = 1 / 6

    slope: Any
    _: KW_ONLY
    range: float | None = None
    azimuth: float = 0.0
    ratio: float = 1.0

    @property
    def sill(self) -> Any:
        """``slope × range``, or infinity without a range."""
        return math.inf if self.range is None else self.slope * self.range

    def _correlation(self, distances: Array) -> Array:
        return -distances if self.range is None else np.maximum(self.range - distances, 0)

    def _disc_mean(self, radii: Array) -> Array:
        return radii * (-2 / 3)  # With a range, it is never used in two dimensions.


def as_model(model: Any, name: str = "model") -> Model:
    """Refuse anything that is not a model."""
    if not isinstance(model, Model):
        raise ValueError(f"{name} must be a variogram model, such as Nugget(1) + Spherical(2, range=50).")
    return model


def require_sill(model: Model, what: str) -> None:
    """Refuse a model whose variance is infinite."""
    if any(part.range is None for part in model.structures):
        raise ValueError(
            f"{what} needs a model with a sill, and Linear has none. Use a long-range Spherical."
        )


def require_valid(model: Model, dimensions: int) -> None:
    """Refuse a model that could give negative variances."""
    if dimensions == 2 and any(isinstance(part, Linear) and part.range for part in model.structures):
        raise ValueError("Linear with a range is not a valid model in two dimensions. Use Spherical instead.")
