"""The errors that weibsym raises on purpose."""


class WeibsymError(ValueError):
    """Base of every error that weibsym raises on purpose."""


class FormulaError(WeibsymError):
    """A formula, declaration or claim is at fault."""


class DataError(WeibsymError):
    """A sample or data file is at fault."""


class NoEstimateError(WeibsymError):
    """The data are valid, but the estimate does not exist or was not found."""
