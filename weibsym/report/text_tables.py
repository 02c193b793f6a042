# TO REMOVE: use weibsym.report.fits.fit_sections, .text.sections and verdict.assignments
from weibsym.report.fits.fit_sections import *  # noqa: F403
from weibsym.verification.verdict import assignments as named  # noqa: F401
