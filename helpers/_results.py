"""What every result has in common: it prints as a table and converts to a DataFrame."""

import html
from abc import ABC, abstractmethod

import pandas as pd


def readable(value: float, digits: int = 4) -> str:
    """Write a number to so many digits, or in full where a yield of 12345 would get an exponent."""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value:.{digits}g}"


class Result(ABC):
    """Base of results. Declare subclasses with ``@dataclass(frozen=True, repr=False, eq=False)``."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the result as a DataFrame."""

    def _heading(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.to_frame().to_string(float_format=readable, max_rows=30)}"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(float_format=readable, max_rows=30, border=0)
        return f'<div class="mathjax_ignore"><p>{html.escape(self._heading())}</p>{table}</div>'
