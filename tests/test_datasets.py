import shutil

import numpy as np
import pytest

from helpers import datasets
from helpers._resources import DATA


def taylor(means, variances):
    slope, intercept = np.polyfit(np.log(means), np.log(variances), 1)
    return round(np.exp(intercept), 2), round(slope, 3)


def test_every_public_file_is_credited_and_loads():
    catalog, notice = datasets.catalog(), (DATA / "public" / "NOTICE.md").read_text(encoding="utf-8")
    assert sorted(catalog.index) == sorted(path.stem for path in (DATA / "public").glob("*.csv"))
    assert catalog[["title", "citation", "package", "licence", "units", "sha256"]].notna().all(axis=None)
    for name in catalog.index:
        assert len(datasets.load(name)) and name.split("_")[0] in notice


@pytest.mark.parametrize("path", sorted((DATA / "published").glob("*.csv")), ids=lambda path: path.stem)
def test_every_transcribed_table_says_where_it_was_printed(path):
    assert path.read_text(encoding="utf-8").startswith("#")
    assert len(datasets.load(path.stem))


def test_the_mapped_sets_have_their_known_figures():
    trees, wheat, jura, lily = map(datasets.load, ["bei", "wheat", "jura", "lily"])
    assert len(trees) == 3604 and trees["x"].between(0, 1000).all() and trees["y"].between(0, 500).all()
    assert wheat["yield"].agg(["size", "mean", "var"]).round(3).tolist() == [500, 3.949, 0.210]
    assert [len(datasets.load(name)) for name in ("jura", "jura_validation", "jura_grid")] == [259, 100, 5957]
    assert round(jura["Co"].corr(jura["Ni"]), 2) == 0.75
    assert (len(lily), round(lily["flowers"].corr(lily["rockiness"]), 2)) == (256, 0.68)


def test_the_transect_has_its_known_figures():
    soil = datasets.load("gilgais")
    ranks = soil[["e00", "e30", "e80"]].corr("spearman").to_numpy()[np.triu_indices(3, 1)].round(2)
    assert (len(soil), set(np.diff(soil["x"])), ranks.min(), ranks.max()) == (365, {4}, 0.58, 0.80)


def test_the_counts_have_their_known_figures():
    sites = datasets.load("grouse_ticks").groupby(["location", "year"])["ticks"].agg(["size", "mean", "var"])
    sites = sites[(sites["size"] >= 4) & (sites["var"] > 0)]
    assert (len(sites), *taylor(sites["mean"], sites["var"])) == (42, 1.37, 1.434)
    mites = datasets.load("oribatid").drop(columns=["x", "y"])
    assert (*mites.shape, *taylor(mites.mean(), mites.var())) == (70, 35, 4.14, 1.591)
    assert datasets.load("strawberry").groupby("category")["count"].sum().tolist() == [116, 155, 202]
    first = datasets.load("seed_removal").groupby("station").nth(1)
    assert (first["available"] > 0).sum() == 143


def test_a_changed_file_and_an_unknown_name_are_refused(tmp_path, monkeypatch):
    shutil.copytree(DATA / "public", tmp_path / "public")
    (tmp_path / "public" / "wheat.csv").write_text("x,y,yield\n1,2,3\n")
    monkeypatch.setattr(datasets, "DATA", tmp_path)
    with pytest.raises(ValueError, match="checksum"):
        datasets.load("wheat")
    with pytest.raises(ValueError, match="No data set is called 'barley'.*wheat"):
        datasets.load("barley")
