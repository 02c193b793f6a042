# TO REMOVE: use weibsym.report.formulas.derivation_sheet
from weibsym.report.formulas.derivation_sheet import *  # noqa: F403
