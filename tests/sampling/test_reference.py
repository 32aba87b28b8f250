"""Answers from R (VGAM, MASS, MultinomialCI and others) and mpmath. reference.json names each source."""

import json
from pathlib import Path

import numpy as np
import pytest

from helpers import sampling as s

CASES = json.loads(Path(__file__).with_name("reference.json").read_text(encoding="utf-8"))


def cases(prefix):
    chosen = {name: case for name, case in CASES.items() if name.startswith(prefix)}
    assert chosen
    rows = [(case["inputs"], case["values"], case["tolerance"]) for case in chosen.values()]
    return pytest.mark.parametrize(("given", "expected", "tolerance"), rows, ids=list(chosen))


def agree(expected, tolerance, **computed):
    for name, value in computed.items():
        np.testing.assert_allclose(value, np.asarray(expected[name], dtype=float), 0, tolerance, err_msg=name)


def moments(fields, n=1):
    values = np.array(fields) / n
    return values.mean(axis=1), values.var(axis=1, ddof=1)


@cases("betabinomial_ml")
def test_beta_binomial_fit(given, expected, tolerance):
    fit = s.fit_beta_binomial(given["x"], given["n"])
    agree(expected, tolerance, p=fit.p, rho=fit.rho, loglik=fit.loglik)


@cases("negbin_ml")
def test_negative_binomial_fit(given, expected, tolerance):
    fit = s.fit_negative_binomial(given["x"])
    agree(expected, tolerance, mu=fit.mean, k=fit.k, loglik=fit.loglik)


@cases("taylor")
def test_taylor_fit(given, expected, tolerance):
    with pytest.warns(UserWarning, match="Left out 2 of 8"):
        fit = s.fit_taylor(*moments(given["fields"]))
    agree(expected, tolerance, a=fit.a, b=fit.b, se_ln_a=fit.se_log_a, se_b=fit.se_b, r2=fit.r2)
    assert fit.fields == 6


@cases("iwao")
def test_iwao_fit(given, expected, tolerance):
    fit = s.fit_iwao(*moments(given["fields"]))
    agree(expected, tolerance, alpha=fit.alpha, beta=fit.beta, r2=fit.r2)


@cases("binary_power_law")
def test_binary_power_law_fit(given, expected, tolerance):
    fit = s.fit_binary_power_law(*moments(given["fields"], given["n"]), n=given["n"])
    agree(expected, tolerance, a=fit.a, b=fit.b, A=fit.a * given["n"] ** fit.b)


@cases("binomial_ci")
def test_proportion_intervals(given, expected, tolerance):
    exact, score = (
        s.proportion_interval(given["x"], given["n"], method=m) for m in ("clopper-pearson", "wilson")
    )
    agree(expected, tolerance, clopper_pearson=[exact.lower, exact.upper], wilson=[score.lower, score.upper])


@cases("poisson_ci")
def test_poisson_interval(given, expected, tolerance):
    interval = s.poisson_interval(given["total"], given["units"])
    agree(expected, tolerance, garwood=[interval.lower, interval.upper])


@pytest.mark.filterwarnings("ignore:.*fewer than 5")
@cases("goodman")
def test_goodman(given, expected, tolerance):
    agree(expected, tolerance, ci=s.multinomial_intervals(given["counts"], method="goodman"))


@cases("sison_glaz")
def test_sison_glaz(given, expected, tolerance):
    agree(expected, tolerance, ci=s.multinomial_intervals(given["counts"], method="sison-glaz"))


def wald(given):
    law = s.NegativeBinomial(k=given["k"]) if "k" in given else s.Poisson()
    return s.sprt(law, low=given["m0"], high=given["m1"], alpha=given["alpha"], beta=given["beta"])


@cases("sprt_lines")
def test_wald_lines(given, expected, tolerance):
    plan = wald(given)
    agree(expected, tolerance, slope=plan.slope, lower=plan.lower, upper=plan.upper)


@cases("sprt_exact")
def test_wald_operating_curves(given, expected, tolerance):
    agree(expected, tolerance, oc_asn=wald(given).evaluate(given["true_means"])[["p_low", "mean_n"]])


@cases("green")
def test_green_line(given, expected, tolerance):
    agree(expected, tolerance, T=s.stop_line(s.Taylor(given["a"], given["b"]), n=given["N"], cv=given["D"]))


@cases("kuno")
def test_kuno_line(given, expected, tolerance):
    agree(
        expected, tolerance, T=s.stop_line(s.Iwao(given["alpha"], given["beta"]), given["N"], cv=given["D"])
    )


@cases("negbin_tmax")
def test_standard_error_line(given, expected, tolerance):
    agree(expected, tolerance, T=s.stop_line(s.NegativeBinomial(given["k"]), given["N"], se=given["s"]))
