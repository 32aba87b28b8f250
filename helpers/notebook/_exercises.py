"""Lets a student check an answer without seeing the solution."""

import tomllib

import numpy as np
from numpy.typing import ArrayLike

from helpers._inputs import as_floats
from helpers._resources import DATA


def check(exercise: str, answer: ArrayLike | None) -> None:
    """Say whether the answer to an exercise is right, and give a hint if it is not.

    Parameters
    ----------
    exercise : str
        The notebook's number and the exercise's, such as ``"1.2"``.
    answer : number, sequence of numbers or None
        None stands for an exercise that is not done yet.
    """
    notebook, _, number = exercise.partition(".")
    path = DATA / "exercises" / f"{notebook:0>2}.toml"
    key = tomllib.loads(path.read_text(encoding="utf-8")).get(number) if path.is_file() else None
    if key is None:
        raise ValueError(
            f"There is no exercise {exercise!r}. Write the notebook's number, a dot and its own."
        )
    if answer is None:
        print(f"Exercise {exercise}: not answered yet.")
        return
    given, expected = as_floats(answer, "answer").ravel(), np.ravel(key["answer"])
    if given.size != expected.size:
        print(f"Exercise {exercise}: give {expected.size} number(s), not {given.size}.")
    elif np.all(np.abs(given - expected) <= key["tolerance"]):
        print(f"Exercise {exercise}: correct.")
    else:
        print(f"Exercise {exercise}: not yet. Hint: {key['hint']}")
