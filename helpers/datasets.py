"""The tables that ship with Quadrat: public data sets, and numbers transcribed from the papers."""

import hashlib
import io
import tomllib

import pandas as pd

from helpers._resources import DATA

__all__ = ["catalog", "load"]


def catalog() -> pd.DataFrame:
    """List the public data sets.

    Returns
    -------
    DataFrame
        One row per set, with its title, citation, source package, licence, units and SHA-256 checksum.

    Examples
    --------
    >>> catalog().loc["wheat", "licence"]
    'CC0-1.0'
    """
    entries = tomllib.loads((DATA / "public" / "catalog.toml").read_text(encoding="utf-8"))
    return pd.DataFrame.from_dict(entries, orient="index").rename_axis("name")


def load(name: str) -> pd.DataFrame:
    """Load a table that ships with Quadrat. No network is used.

    Parameters
    ----------
    name : str
        A public set listed by `catalog`, or a table transcribed from a paper, such as ``"narboni_figure9"``.
        The ``#`` lines at the top of a transcribed file say where it was printed.

    Returns
    -------
    DataFrame
        A fresh copy of the table.

    Examples
    --------
    >>> len(load("jura"))
    259
    """
    public = catalog()
    if name in public.index:
        content = (DATA / "public" / f"{name}.csv").read_bytes()
        if hashlib.sha256(content).hexdigest() != public.loc[name, "sha256"]:
            raise ValueError(f"{name}.csv no longer matches its checksum. Restore it, or reinstall Quadrat.")
        return pd.read_csv(io.BytesIO(content))
    published = {path.stem: path for path in sorted((DATA / "published").glob("*.csv"))}
    if name in published:
        return pd.read_csv(published[name], comment="#")
    raise ValueError(
        f"No data set is called {name!r}. Choose from: {', '.join([*public.index, *published])}."
    )
