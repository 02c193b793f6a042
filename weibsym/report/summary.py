# TO REMOVE: use weibsym.report.fits.fit_summary
from weibsym.report.fits.fit_summary import SummaryRequest as Request  # noqa: F401
from weibsym.report.fits.fit_summary import summarise  # noqa: F401
