# TO REMOVE: use weibsym.report.text.stand_ins
from weibsym.report.text.stand_ins import encodable, handler_for  # noqa: F401
