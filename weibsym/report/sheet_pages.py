# TO REMOVE: use weibsym.report.formulas.sheet_formats
from weibsym.report.formulas.sheet_formats import *  # noqa: F403
