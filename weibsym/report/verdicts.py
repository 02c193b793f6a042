# TO REMOVE: use weibsym.report.formulas.claim_results
from weibsym.report.formulas.claim_results import claims_document  # noqa: F401
