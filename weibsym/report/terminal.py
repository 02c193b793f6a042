# TO REMOVE: use weibsym.report.text.terminal
from weibsym.report.text.terminal import print_sections  # noqa: F401
