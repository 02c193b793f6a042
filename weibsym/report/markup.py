# TO REMOVE: use weibsym.report.text.markup
from weibsym.report.text.markup import one_line  # noqa: F401
