"""The ledger: each printed claim of a paper beside the value that a notebook computed."""

import html
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import display
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, one_of
from helpers._resources import DATA

VERDICTS = ("reproduced", "corrected", "consistent", "differs", "not reproducible")
_AGREEING = ("reproduced", "consistent")


@dataclass(frozen=True)
class _Claim:
    claim: str
    source: str
    printed: float | list[float] | str
    verdict: str
    data: str = ""
    tolerance: float | list[float] | None = None
    relative: float | None = None
    between: list[float] | None = None
    digits: int = 2
    note: str = ""

    def __post_init__(self) -> None:
        one_of(self.verdict, VERDICTS, f"The verdict of {self.claim!r}")
        if self.verdict not in _AGREEING and not self.note:
            raise ValueError(f"The claim {self.claim!r} needs a note that explains its verdict.")
        if self.verdict == "not reproducible":
            return
        one_of(self.data, ("published", "public", "simulated", "formula"), f"The data of {self.claim!r}")
        if self.verdict == "reproduced" and self.data in ("public", "simulated"):
            raise ValueError(f"{self.data} data cannot reproduce {self.claim!r}. Call it consistent.")
        if sum(bound is not None for bound in (self.tolerance, self.relative, self.between)) != 1:
            raise ValueError(f"The claim {self.claim!r} needs one of tolerance, relative and between.")

    def agrees(self, computed: Array) -> bool:
        if self.between is not None:
            return bool(np.all((self.between[0] <= computed) & (computed <= self.between[1])))
        printed = np.ravel(self.printed)
        if printed.size not in (1, computed.size):
            raise ValueError(
                f"{self.claim!r} prints {printed.size} values, but {computed.size} were recorded."
            )
        allowed = self.tolerance if self.relative is None else self.relative * np.abs(printed)
        return bool(np.all(np.abs(computed - printed) <= np.asarray(allowed) + 1e-12))

    def bounds(self) -> str:
        if self.between is not None:
            low, high = self.between
            return (
                f"≥ {low:g}"
                if high == np.inf
                else f"≤ {high:g}"
                if low == -np.inf
                else f"{low:g} to {high:g}"
            )
        if self.relative is not None:
            return f"± {100 * self.relative:g} %"
        return "" if self.tolerance is None else f"± {_listed(self.tolerance, 'g')}"


def _listed(numbers: ArrayLike, spec: str) -> str:
    return ", ".join(format(float(number), spec) for number in np.ravel(numbers))


def count_verdicts(verdicts: Iterable[str]) -> str:
    """Count verdicts in words, such as "3 reproduced, 1 corrected"."""
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])


class Ledger:
    """Check a paper's printed claims against computed values.

    Parameters
    ----------
    study : str or Path
        The name of a claims file that ships in ``data/published/``, or the path of your own ``.toml`` file.
        ``docs/case-studies.md`` gives the format.
    """

    def __init__(self, study: str | Path) -> None:
        path = Path(study) if Path(study).suffix == ".toml" else DATA / "published" / f"{study}.toml"
        if not path.is_file():
            raise ValueError(f"There is no claims file for {str(study)!r}.")
        entries = tomllib.loads(path.read_text(encoding="utf-8"))
        try:
            self._claims = {key: _Claim(**entry) for key, entry in entries.items()}
        except TypeError as error:
            raise ValueError(f"{path.name} has a malformed claim: {error}") from None
        self._computed: dict[str, Array] = {}

    def record(self, **computed: ArrayLike) -> None:
        """Record computed values, each under the key of its claim.

        Raises
        ------
        ValueError
            If a value contradicts its verdict: a *reproduced* or *consistent* claim that leaves its
            tolerance, or a *corrected* or *differs* claim that lies inside it.
        """
        for key, value in computed.items():
            one_of(key, self._claims, "The key of a claim")
            claim, numbers = self._claims[key], as_floats(value, key).ravel()
            if claim.verdict == "not reproducible":
                raise ValueError(f"{key} is marked not reproducible, so it takes no value.")
            if numbers.size == 0 or np.isnan(numbers).any():
                raise ValueError(f"The value computed for {key} is missing.")
            if claim.agrees(numbers) != (claim.verdict in _AGREEING):
                raise ValueError(
                    f"The verdict '{claim.verdict}' of {key} does not hold: "
                    f"computed {_listed(numbers, '.6g')}, printed {claim.printed}, "
                    f"tolerance {claim.bounds()}."
                )
            self._computed[key] = numbers

    def to_frame(self) -> pd.DataFrame:
        """Return one row of text per claim, by key."""
        rows = {
            key: {
                "claim": claim.claim,
                "source": claim.source,
                "printed": claim.printed if isinstance(claim.printed, str) else _listed(claim.printed, "g"),
                "computed": _listed(self._computed.get(key, []), f"z.{claim.digits}f"),
                "tolerance": claim.bounds(),
                "data": claim.data,
                "verdict": claim.verdict,
                "note": claim.note,
            }
            for key, claim in self._claims.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def show(self) -> None:
        """Display the ledger. Every claim that can be checked must have been recorded."""
        checkable = [key for key, claim in self._claims.items() if claim.verdict != "not reproducible"]
        if missing := [key for key in checkable if key not in self._computed]:
            raise ValueError(f"No value was recorded for {', '.join(missing)}. Run the cells above first.")
        frame = self.to_frame()
        counts = Counter(frame["verdict"])
        summary = count_verdicts(frame["verdict"])
        lines = [
            f"{r.verdict}: {r.claim}. Printed {r.printed}; computed {r.computed or '–'}"
            for r in frame.itertuples()
        ]
        bundle = {
            "text/plain": "\n".join([f"Ledger: {summary}", *lines]),
            "text/html": _markup(frame, summary),
        }
        display(bundle, raw=True, metadata={"ledger": dict(counts), "claims": frame.to_dict("records")})


def _markup(frame: pd.DataFrame, summary: str) -> str:
    def row(tag: str, *cells: str) -> str:
        opening = f'<{tag} style="text-align:left;vertical-align:top">'
        return "<tr>" + "".join(f"{opening}{cell}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(
        row(
            "td",
            f"{r.claim}<br><small>{r.source}</small>",
            f"{r.printed}<br><small>{r.tolerance}</small>",
            f"{r.computed}<br><small>{r.data}</small>",
            f"<b>{r.verdict}</b><br><small>{r.note}</small>",
        )
        for r in frame.map(html.escape).itertuples()
    )
    head = row("th", "Claim and source", "Printed, and tolerance", "Computed, and kind of data", "Verdict")
    table = f"<table>{head}\n{body}</table>"
    return f'<div class="ledger mathjax_ignore"><p><b>Ledger: {summary}</b></p>{table}</div>'
