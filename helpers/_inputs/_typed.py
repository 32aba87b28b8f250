"""Numbers as people type them in a form."""

import re

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def typed_number(text: str, label: str) -> float:
    """Return the number in a text, whose decimal mark is a point or a comma. Errors begin with ``label``."""
    text = text.strip()
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{label}: {text[:40]!r} is not a number. Correct it.")
    if _AMBIGUOUS.fullmatch(text):
        either = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        raise ValueError(f"{label}: {text} is ambiguous. Write {either}.")
    return float(text.replace(",", "."))


def typed_numbers(text: str, label: str) -> list[float]:
    """Return the numbers in a text, separated by spaces, semicolons or commas."""
    text = text.strip()
    # A comma between two digits is a decimal mark, unless nothing else separates the values.
    separator = r",?[\s;]+" if re.search(r"[\s;]", text) else ","
    return [typed_number(word, label) for word in re.split(separator, text.rstrip(",")) if word]
