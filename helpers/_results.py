"""What every result has in common: it prints as a table and converts to a DataFrame."""

import html
from abc import ABC, abstractmethod

import pandas as pd


def _four_digits(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


class Result(ABC):
    """Base of results. Declare subclasses with ``@dataclass(frozen=True, repr=False, eq=False)``."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """Return the result as a DataFrame."""

    def _heading(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.to_frame().to_string(float_format=_four_digits, max_rows=30)}"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(float_format=_four_digits, max_rows=30, border=0)
        return f'<div class="mathjax_ignore"><p>{html.escape(self._heading())}</p>{table}</div>'
