import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import datasets
from helpers.spatial import Exponential, Gaussian, Linear, Nugget, Spherical, cross_validate, krige, variogram

GSTAT = json.loads(Path(__file__).with_name("gstat_answers.json").read_text())
JURA, HELD_OUT = datasets.load("jura"), datasets.load("jura_validation")
XY, METALS = ["x", "y"], ["Cd", "Ni", "Zn"]
NESTED = Nugget(10) + Spherical(15, 0.2) + Spherical(45, 1.3)
SILLS = GSTAT["cokriging"]
COREGIONALIZATION = (
    Nugget(SILLS["nugget"]) + Spherical(SILLS["spherical_0.2"], 0.2) + Spherical(SILLS["spherical_1.3"], 1.3)
)
# A radius that holds every site sends the same problem through the local solvers.
EVERY_SOLVER = pytest.mark.parametrize("search", [{}, {"radius": 100}])


def agree(estimate, variance, expected):
    assert_allclose(estimate, expected["estimate"], rtol=0, atol=1e-6)
    assert_allclose(variance, expected["variance"], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("case", "azimuth"), [("variogram", None), ("variogram_azimuth_45_tolerance_22.5", 45)]
)
def test_variogram(case, azimuth):
    result = variogram(JURA[XY], JURA["Ni"], GSTAT["edges"], azimuth)
    for name, expected in GSTAT[case].items():
        assert_allclose(getattr(result, name), expected, rtol=1e-10)


def test_cross_variogram():
    result, expected = variogram(JURA[XY], JURA[["Ni", "Zn"]], GSTAT["edges"]), GSTAT["cross_variogram_Ni_Zn"]
    assert_allclose(result.gamma[:, 0, 1], expected["gamma"], rtol=1e-10)
    assert_allclose(result.distance, expected["distance"], rtol=1e-10)
    assert result.pairs[:, 1, 0].tolist() == expected["pairs"]


@EVERY_SOLVER
@pytest.mark.parametrize(
    ("case", "model", "options"),
    [
        ("ordinary", NESTED, {}),
        ("simple_mean_20", NESTED, {"mean": 20}),
        ("linear_drift", NESTED, {"drift": "linear"}),
        ("linear_drift", NESTED, {"drift": (JURA[XY], HELD_OUT[XY][:5])}),
        ("block_0.5_by_0.4_discretize_4", NESTED, {"block": (0.5, 0.4), "discretize": 4}),
        (
            "Nugget(10) + Exponential(60, 1.5, azimuth=45, ratio=0.5)",
            Nugget(10) + Exponential(60, 1.5, 45, 0.5),
            {},
        ),
        ("Nugget(10) + Gaussian(60, 1.0)", Nugget(10) + Gaussian(60, 1.0), {}),
        ("Nugget(10) + Linear(slope=40)", Nugget(10) + Linear(slope=40), {}),
    ],
)
def test_kriging(case, model, options, search):
    result = krige(JURA[XY], JURA["Ni"], HELD_OUT[XY][:5], model, **options, **search)
    agree(result.estimate, result.variance, GSTAT[case])


def test_leave_one_out():
    result = cross_validate(JURA[XY], JURA["Ni"], NESTED)
    agree(result.estimate[:5], result.variance[:5], GSTAT["leave_one_out_first_5_sites"])


@EVERY_SOLVER
def test_cokriging(search):
    result = krige(JURA[XY], JURA[METALS], HELD_OUT[XY][:5], COREGIONALIZATION, **search)
    agree(result.estimate[:, 0], result.variance[:, 0], SILLS["Cd_all_three_at_259_sites"])


def test_cokriging_with_other_metals_at_the_targets():
    sites = pd.concat([JURA, HELD_OUT.assign(Cd=np.nan)])
    together = krige(sites[XY], sites[METALS], HELD_OUT[XY], COREGIONALIZATION)
    agree(
        together.estimate[:5, 0],
        together.variance[:5, 0],
        SILLS["Cd_with_Ni_Zn_also_at_the_100_validation_sites"],
    )
    alone = krige(
        JURA[XY], JURA["Cd"], HELD_OUT[XY], Nugget(0.15) + Spherical(0.45, 0.2) + Spherical(0.25, 1.3)
    )
    errors = [
        np.abs(estimate - HELD_OUT["Cd"]).mean() for estimate in (alone.estimate, together.estimate[:, 0])
    ]
    assert_allclose(errors, list(SILLS["Cd_mean_absolute_error_at_100_sites"].values()), atol=1e-6)
