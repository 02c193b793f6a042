# TO REMOVE: use weibsym.report.fits.group_fits
from weibsym.report.fits.group_fits import fit_groups  # noqa: F401
