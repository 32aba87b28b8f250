"""From what is known to a law, a mean to plan for, and a sample size by formula."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from helpers.planner._answers import Answers
from helpers.sampling import (
    BetaBinomial,
    Binomial,
    IwaoPlan,
    Law,
    Multinomial,
    NegativeBinomial,
    Normal,
    Poisson,
    PrecisionPlan,
    SequentialPlan,
    fit_beta_binomial,
    fit_negative_binomial,
    precision,
    sample_size,
    sprt,
)

FIRST_LOOK = 10
_GUESSED_K = {"moderate": 2.0, "strong": 0.5}
_GUESSED_RHO = {"moderate": 0.1, "strong": 0.3}


def _fitted_law(answers: Answers) -> Law | None:
    pilot = np.array(answers.pilot or ())
    if answers.scores is not None and pilot.size:
        # Half a unit more in every class, since one that the pilot missed can still occur.
        counts = (pilot[:, None] == answers.scores).sum(axis=0) + 0.5
        return Multinomial(answers.scores, counts / counts.sum())
    if not pilot.size or np.ptp(pilot) == 0:
        return None
    if answers.data == "measurements":
        return Normal(float(pilot.std(ddof=1)))
    if answers.data == "counts":
        if (k := fit_negative_binomial(pilot).k) == math.inf:
            return Poisson()
        # The likelihood discounts a few huge counts, yet they are what makes a mean imprecise.
        k = min(k, pilot.mean() ** 2 / (pilot.var(ddof=1) - pilot.mean()))
        return NegativeBinomial(float(f"{k:.3g}"))
    rho = fit_beta_binomial(pilot, answers.items).rho
    return BetaBinomial(answers.items, float(f"{rho:.3g}")) if rho else Binomial(answers.items)


def _guessed_law(answers: Answers) -> Law | None:
    guess = answers.clumping
    if guess == "unknown" or answers.data not in ("counts", "incidence"):
        return None
    if answers.data == "counts":
        return Poisson() if guess == "none" else NegativeBinomial(_GUESSED_K[guess])
    return Binomial(answers.items) if guess == "none" else BetaBinomial(answers.items, _GUESSED_RHO[guess])


def _law(answers: Answers) -> tuple[Law | None, str]:
    if answers.law is not None:
        return answers.law, "given"
    if answers.data == "incidence" and answers.items == 1:
        return Binomial(1), "single"
    if law := _fitted_law(answers):
        return law, "pilot"
    if answers.aim == "shares" and (scores := answers.scores):
        return Multinomial(scores, [1 / len(scores)] * len(scores)), "equal"
    law = _guessed_law(answers)
    return law, "guess" if law else "none"


def _mean(answers: Answers, law: Law | None) -> tuple[float | None, str]:
    if answers.aim == "threshold":
        return answers.low, "threshold"
    if answers.mean is not None and answers.aim != "shares":
        return answers.mean, "given"
    if isinstance(law, Multinomial):
        return law.mean, "law"
    if answers.pilot is not None:
        mean = float(np.mean(answers.pilot)) / answers.items
        if answers.data == "measurements" or (mean > 0 and (answers.data == "counts" or mean < 1)):
            return mean, "pilot"
    if answers.half_width is not None and answers.data == "measurements":
        return 0.0, "needless"
    if answers.half_width is not None and answers.data == "incidence" and not answers.sequential:
        return 0.5, "worst"
    return None, "none"


@dataclass(frozen=True)
class Model:
    """The law and the mean for which a survey is planned, and where each came from."""

    answers: Answers
    law: Any
    law_source: str
    mean: Any
    mean_source: str

    @classmethod
    def of(cls, answers: Answers) -> "Model":
        """Take what is given, or else what the pilot says, or else a guess. Either may stay None."""
        law, source = _law(answers)
        if law is not None and answers.aim == "threshold":
            law._check_threshold(answers.low, "low")
            law._check_threshold(answers.high, "high")
        return cls(answers, law, source, *_mean(answers, law))

    @property
    def predicts(self) -> bool:
        """Whether enough is known to predict the precision."""
        return self.answers.aim != "other" and self.law is not None and self.mean is not None

    @property
    def levels(self) -> list[Any]:
        """The true means at which a plan must work."""
        return [self.answers.low, self.answers.high] if self.answers.aim == "threshold" else [self.mean]

    def stopping_after(self, units: float) -> "Model":
        """Return the model at the mean for which a stop chart would end after about so many units."""
        tried = np.geomspace(1e-3, 0.9 if self.answers.data == "incidence" else 1e4, 57)
        means = [mean for mean in (float(f"{mean:.2g}") for mean in tried) if self.law.variance(mean) > 0]
        sizes = np.array([replace(self, mean=mean).size() for mean in means])
        nearest = np.abs(sizes - max(units, 1.25 * sizes.min())).argmin()
        return replace(self, mean=means[nearest], mean_source="assumed")

    def _spreads(self) -> list[float]:
        return [math.sqrt(self.law.variance(level)) for level in self.levels]

    @property
    def cutoff(self) -> float:
        """The estimate above which to act. It makes the two risks equal, or is midway if there is no law."""
        if self.law is None:
            return float(np.mean(self.levels))
        return float(np.average(self.levels, weights=self._spreads()[::-1]))

    def _estimated(self) -> tuple[Law, float, float]:
        """Return the law, mean and confidence that set the precision. For shares: the worst class's."""
        if self.answers.aim != "shares":
            return self.law, self.mean, self.answers.confidence
        shares = [0.5] if self.law_source == "equal" else self.law.proportions
        nearest_half = min(shares, key=lambda share: abs(share - 0.5))
        return Binomial(1), nearest_half, 1 - (1 - self.answers.confidence) / len(self.law.scores)

    def size(self, population: float = math.inf) -> int:
        """Return the number of independent units that reaches the target."""
        measure, target = self.answers._target
        if measure == "risk":
            low, high = self.levels
            return sample_size(self.law, high, threshold=low, confidence=1 - target, power=1 - target)
        law, mean, confidence = self._estimated()
        size = sample_size(law, mean, **{measure: target}, confidence=confidence)
        return math.ceil(size / (1 + size / population))

    def predict(self, n: Any, examined: Any = 0) -> Any:
        """Return the target's measure for ``n`` independent units, which are a share ``examined`` of all."""
        measure = self.answers._target[0]
        if measure == "risk":
            return special.ndtr(-np.ptp(self.levels) * np.sqrt(n) / sum(self._spreads()))
        law, mean, confidence = self._estimated()
        of_one = getattr(precision(law, mean, n=1, confidence=confidence), measure)
        return of_one * np.sqrt(np.maximum(1 - examined, 0) / n)

    def chart(self, max_n: int, effort: float) -> SequentialPlan:
        """Return the stop chart. An ``effort`` above 1 makes it stricter than the target."""
        (measure, target), sizes = self.answers._target, {"min_n": FIRST_LOOK, "max_n": max_n}
        if measure != "risk":
            strict: dict[str, Any] = {measure: target / math.sqrt(effort), **sizes}
            return PrecisionPlan(self.law, confidence=self.answers.confidence, **strict)
        risk = target / effort**2
        if isinstance(self.law, Poisson | Binomial | NegativeBinomial):
            return sprt(self.law, self.levels[0], self.levels[1], risk, risk, **sizes)
        return IwaoPlan(self.law, self.cutoff, confidence=1 - risk, **sizes)
