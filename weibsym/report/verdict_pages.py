# TO REMOVE: use weibsym.report.formulas.claim_formats
from weibsym.report.formulas.claim_formats import *  # noqa: F403
