"""Finding columns by their names."""

import re
from collections.abc import Iterable
from typing import Any

from helpers._inputs import LATITUDE, LONGITUDE

_PREFIX = r"^((point|coord|coordonnée|utm|gps|pos)[\W_]?)?"
EAST = re.compile(rf"{_PREFIX}(x|east|easting|est|xcoord)($|[\W_]|l93|utm)", re.IGNORECASE)
NORTH = re.compile(rf"{_PREFIX}(y|north|northing|nord|ycoord)($|[\W_]|l93|utm)", re.IGNORECASE)
_RANKS = re.compile(r"^(col|column|colonne)$", re.IGNORECASE), re.compile(r"^(row|ligne)$", re.IGNORECASE)


def matching(names: Iterable[Any], wanted: Any) -> list[Any]:
    """Return the name that is ``wanted``, or else those that differ from it by letter case and spacing."""
    names = list(names)
    if wanted in names:
        return [wanted]
    alike = [name for name in names if str(name).casefold().split() == str(wanted).casefold().split()]
    return alike or [name for name in names if _squeezed(name) == _squeezed(wanted)]


def _squeezed(name: Any) -> str:
    return re.sub(r"[\s_]", "", str(name).casefold())


def find_column(names: Iterable[Any], wanted: Any) -> Any:
    """Return the one name that matches ``wanted``."""
    names = list(names)
    found = matching(names, wanted)
    if len(found) != 1:
        problem = "Several columns match" if found else "There is no column"
        raise ValueError(f"{problem} {wanted!r}. Choose from: {', '.join(map(repr, found or names))}.")
    return found[0]


def position_columns(names: Iterable[Any]) -> tuple[Any, Any] | None:
    """Return the columns of the east and the north. Degrees come first, since they say where on Earth."""
    shortest_first = sorted(names, key=lambda name: len(str(name)))
    for patterns in ((LONGITUDE, LATITUDE), (EAST, NORTH), _RANKS):
        east, north = ([name for name in shortest_first if each.search(str(name))] for each in patterns)
        if east and north and east[0] != north[0]:
            return east[0], north[0]
    return None
