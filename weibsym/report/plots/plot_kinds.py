"""The names of the plots, apart from Matplotlib so that a command can check one at once."""

from collections.abc import Sequence

from weibsym.errors import WeibsymError

COMPARISON_KINDS = ("probability", "hazard_plot", "cdf", "survival", "density", "hazard", "contour")
FIT_KINDS = (*COMPARISON_KINDS, "regression")
STUDY_KINDS = ("bias", "mse")


def checked_kind(kind: str | None, known: Sequence[str]) -> str:
    """The first known kind is the default."""
    if kind is not None and kind not in known:
        raise WeibsymError(f"There is no plot {kind!r} for this; use one of {', '.join(known)}.")
    return kind or known[0]
