"""The target that a comparison shows for each fit, such as the B10 life."""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

from weibsym.errors import WeibsymError
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.targets import Target
from weibsym.report.jobs.phrases import MEANS, Phrase, has_calms, setting_words, usual_share


class Estimate(NamedTuple):
    value: float
    phrase: Phrase | None
    fault: WeibsymError | None = None  # why there is no value


def estimate_of(
    fit: Fit, text: str | None, setting: Mapping[str, object] | None = None
) -> Estimate:
    try:
        if text is None:  # with no formula to compile for each family
            dist = fit.at(setting) if isinstance(fit, RegressionFit) else fit.dist
            share = usual_share(fit.sample)
            return Estimate(float(dist.ppf(share)), Phrase.of_quantile(share, fit.sample))
        target = Target(fit, text, setting)
        return Estimate(target.estimate, Phrase.of(target))
    except WeibsymError as error:
        return Estimate(nan, None, error)


def targets(
    fits: list[Fit], text: str | None, at: Mapping[str, str], known: Mapping[Fit, Estimate]
) -> tuple[Phrase | None, dict[Fit, float]]:
    """A target such as `shape` is NaN where a family lacks it. One that all lack is an error."""
    first, setting = fits[0], None
    if isinstance(first, RegressionFit):
        if not (at or text) and first.design.covariates.shape[1]:
            return None, {}
        setting = first.design.typed(at) if at or not text else None
    found = {fit: known.get(fit) or estimate_of(fit, text, setting) for fit in fits}
    values = {fit: estimate.value for fit, estimate in found.items()}
    phrase = next((own.phrase for own in reversed(found.values()) if own.phrase), None)
    if phrase is None:
        raise next(own.fault for own in found.values() if own.fault)
    sample = first.sample
    if has_calms(sample) and (text or "").strip() in MEANS and not isinstance(first, RegressionFit):
        blowing = sample.n / (sample.n + sample.zeros_dropped)
        return phrase, {fit: blowing * value for fit, value in values.items()}
    phrase = phrase.without_calms(sample)
    where = f" at {setting_words(setting)}" if setting else ""
    return phrase._replace(name=phrase.name + where), values
