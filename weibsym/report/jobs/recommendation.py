"""Which of several fits to use, and how much the choice matters.

Fits within 2 of the least AICc have substantial support (Burnham and Anderson, Model Selection and
Multimodel Inference, 2002). Of those the simplest is chosen, unless a test of fit rejects it.
But a family of one parameter gives way to one of two that contains it: to hold a shape because the
same data allow it would take the doubt about that shape out of every bound.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf, isnan, nan
from operator import attrgetter
from typing import NamedTuple

from sympy import Integral

from weibsym.data.files.table import listed
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.result import Fit
from weibsym.inference.significance.gof import gof
from weibsym.inference.significance.nesting import nesting_of
from weibsym.inference.studies.equivalence import depends_on_unit
from weibsym.progress import watched
from weibsym.report.fits.fit_summary import SIGNIFICANT, SIMULATED_UP_TO, deciding_test
from weibsym.report.jobs.phrases import Phrase
from weibsym.report.text.amounts import rounded

_NEAR = 2.0  # in AICc
_NSIM = 399  # a p-value near 0.05 is then good to 0.01
_MOST_TESTED = 3  # each test costs hundreds of fits
_SIMPLE = 2  # parameters; with more, each of those fits takes a wide search
_WIDE_ROWS = 300  # up to which a family with one more parameter is tested too
_MOST_NAMED = 4


class Recommendation(NamedTuple):
    fit: Fit | None  # None if none can be recommended
    verdict: str
    reasons: list[str]


@watched("choosing among the fits")
def recommended(
    fits: Sequence[Fit],
    ranked_by: str,
    phrase: Phrase | None,
    values: Mapping[Fit, float],
    seed: int,
) -> Recommendation:
    """The `fits` are distinct and best first. `values` are those of the target, `phrase`."""
    if len({fit.family for fit in fits}) == 1 and len(fits) > 1:
        return _of_methods(fits, _spread(fits, "the methods", phrase, values))
    best_of = {fit.family: fit for fit in reversed(fits)}
    fits = [fit for fit in fits if best_of[fit.family] is fit]
    steady = [fit for fit in fits if not depends_on_unit(fit)] or fits
    if ranked_by == "loglik":
        chosen, verdict, reasons, near = _of_shares(steady)
    else:
        chosen, verdict, reasons, near = _of_families(steady, len(fits) == 1, seed)
    if chosen and _has_no_mean(chosen):
        reasons.append(
            "Its tail is so heavy that its mean is infinite, so use it only near the data."
        )
    reasons += _spread(near, "the best fits", phrase, values)
    ahead = fits[: fits.index(chosen or steady[0])]
    if passed := [fit for fit in ahead if fit not in steady]:
        reasons.append(
            f"Passed over, though ranked higher: {_names(passed)}. With no scale parameter, a "
            "family would rank differently if the data were in another unit."
        )
    if depends_on_unit(chosen or steady[0]):
        reasons.append("With no scale parameter, this result depends on the unit of the data.")
    return Recommendation(chosen, verdict, reasons)


def _of_families(
    fits: Sequence[Fit], is_alone: bool, seed: int
) -> tuple[Fit | None, str, list[str], list[Fit]]:
    """The choice, the verdict, its reasons, and the fits that are plausible."""
    # AICc would give a family of one parameter the prize, for being the only one with a score.
    is_scant = any(fit.aicc == inf and _size(fit) <= _SIMPLE for fit in fits)
    score = attrgetter("aic" if is_scant else "aicc")
    ranked = sorted(fits, key=score)
    held: list[str] = []
    for fit in [] if is_scant else [fit for fit in ranked if _size(fit) < _SIMPLE]:
        if score(fit) <= score(ranked[0]) + _NEAR and (general := _generalisation(fit, ranked)):
            ranked.remove(fit)
            held.append(
                f"Passed over, though it ranks high: {fit.family.name}, which is "
                f"{general.family.name} with a parameter held. Its bounds would be too narrow, "
                "unless that value is known apart from these data."
            )
    near = [fit for fit in ranked if score(fit) <= score(ranked[0]) + _NEAR]
    if is_scant or ranked[0].sample.failures <= min(map(_size, near)):
        verdict = "No recommendation: the data are too few to choose a family."
        return None, verdict, ["Use the family that is known to suit such data."], near
    rejected: dict[Fit, float] = {}
    for chosen in sorted(near, key=_size)[:_MOST_TESTED]:
        if not (p := _pvalue(chosen, seed)) <= SIGNIFICANT:
            break
        rejected[chosen] = p
    else:
        against = listed(f"{fit.family.name} (p = {p:.2g})" for fit, p in rejected.items())
        rest = "" if len(rejected) == len(near) else " The others near them were not tested."
        reasons = [
            f"A test of fit rejects {against}.{rest}",
            "Look at the probability plot (--plot FILE). A bend suggests two populations, as in "
            '--family "mixture(weibull, weibull)". In a large sample, a test also rejects '
            "departures that are too small to matter.",
        ]
        return None, "No recommendation: the data speak against the best of these.", reasons, near
    name, near = chosen.family.name, [fit for fit in near if fit not in rejected]
    others, reasons = [fit for fit in near if fit is not chosen], []
    if others:
        why = "it is the simplest" if _size(chosen) < min(map(_size, others)) else ""
        why = why or ("it ranks first" if chosen is near[0] else "none is simpler")
        verdict = f"Recommendation: {name}, though the data cannot tell it from {_names(others)}."
        best = "one another in" if held else "the best"
        reasons.append(f"They are within {_NEAR:g} of {best} AICc, and of them {why}.")
        if _size(chosen) < max(map(_size, others)):
            reasons.append("Its bounds take the family as known; with more parameters they widen.")
    elif is_alone:
        verdict = f"Only {name} was fitted, so there is nothing to choose between."
    else:
        verdict = f"Recommendation: {name}."
        if chosen is ranked[0] and ranked[1:] and not (rejected or held):
            lead = score(ranked[1]) - score(chosen)
            by = f" by {lead:.1f} in AICc" if lead < inf else ""
            reasons.append(f"It leads {ranked[1].family.name}{by}.")
    reasons += held
    if rejected:
        reasons.append(f"A test of fit rejects {_names(list(rejected))}.")
    reasons.append(
        "A ranking does not show that it fits, and it was not tested here: see weibsym fit."
        if isnan(p)
        else f"A test of fit does not reject it (p = {p:.2g})."
    )
    return chosen, verdict, reasons, near


def _generalisation(special: Fit, fits: Sequence[Fit]) -> Fit | None:
    """The first of the simple `fits` whose family has the `special` one as a member."""
    for fit in (fit for fit in fits if _size(fit) == _SIMPLE):
        with suppress(WeibsymError):
            nesting = nesting_of(special, fit)
            if nesting.member is not None and not nesting.is_limit:
                return fit
    return None


def _of_shares(fits: Sequence[Fit]) -> tuple[Fit | None, str, list[str], list[Fit]]:
    simple = next((fit for fit in fits if _size(fit) <= _SIMPLE), fits[0])
    among = f" of those with at most {_SIMPLE} parameters" * (simple is not fits[0])
    verdict = f"Recommendation: {simple.family.name}, which is the closest{among}."
    reason = (
        "More parameters fit more closely. To weigh that, or to test the fit, give the number of "
        "observations as --sample-size."
    )
    return simple, verdict, [reason], list(dict.fromkeys([fits[0], simple]))


def _of_methods(fits: Sequence[Fit], spread: list[str]) -> Recommendation:
    likeliest = next((fit for fit in fits if fit.estimator.maximises_likelihood), None)
    chosen, reasons = likeliest or fits[0], []
    if chosen is not fits[0]:
        reasons.append(f"{fits[0].method} ranks first on these points.")
    reasons.append(
        "Closeness to one sample does not make a method more accurate; weibsym study measures that."
    )
    why = (
        "which has standard errors and the fullest choice of bounds"
        if likeliest
        else "which ranks first"
    )
    return Recommendation(chosen, f"Recommendation: {chosen.method}, {why}.", reasons + spread)


def _pvalue(fit: Fit, seed: int) -> float:
    """NaN where there is no test, or where it would take longer than all the rest."""
    own = _size(fit)
    is_quick = own <= _SIMPLE or (own == _SIMPLE + 1 and fit.n <= _WIDE_ROWS)
    if not is_quick or fit.n > SIMULATED_UP_TO or fit.family.law.sf.has(Integral):
        return nan
    try:
        tests = gof(fit, _NSIM, seed)
    except NoEstimateError:
        return nan
    return tests[deciding_test(tests)].pvalue


def _spread(
    fits: Sequence[Fit], among: str, phrase: Phrase | None, values: Mapping[Fit, float]
) -> list[str]:
    fits = [fit for fit in fits if not isnan(values.get(fit, nan))]
    known = [values[fit] for fit in fits]
    if not (phrase and known):
        return []
    low, high = min(known), max(known)
    if len(known) == 1 or phrase.value(low) == phrase.value(high):
        among = among if fits[1:] else fits[0].family.name
        return [f"By {among}, the {phrase.name} is {phrase.value(low)}."]
    by = ""
    if low > 0 and high < inf and phrase.unit != "%":
        ratio = high / low
        by = (
            f", a factor of {rounded(ratio, 2)}"
            if ratio >= 2
            else f", {rounded(100 * (ratio - 1), 2)}% more"
        )
    label = attrgetter("method" if len({fit.family for fit in fits}) == 1 else "family.name")
    first, last = (f"{phrase.value(v)} ({label(fits[known.index(v)])})" for v in (low, high))
    ends = f"from {first} to {last}"
    return [f"Among {among}, the {phrase.name} runs {ends}{by}."]


def _has_no_mean(fit: Fit) -> bool:
    is_plain = type(fit) is Fit and not fit.family.declaration.defective
    return is_plain and abs(fit.dist.mean()) == inf


def _size(fit: Fit) -> int:
    """Without the coefficients of covariates, which all the candidates share."""
    return len(fit.family.params)


def _names(fits: Sequence[Fit]) -> str:
    return listed((fit.family.name for fit in fits), _MOST_NAMED)
