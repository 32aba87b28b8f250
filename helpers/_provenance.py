"""The words with which a table or a figure says what kind of data it shows."""

from helpers._inputs import one_of

_KINDS = {
    "published": "published data",
    "public": "public data",
    "simulated": "simulated data",
    "formula": "formula, no data",
    "yours": "your data",
}


def data_label(data: str) -> str:
    """Spell out one kind of data, or several joined by ``+``."""
    kinds = [kind.strip() for kind in data.split("+")]
    for kind in kinds:
        one_of(kind, _KINDS, "data")
    return "; ".join(_KINDS[kind] for kind in kinds)
