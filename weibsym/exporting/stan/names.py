"""The names that a family and its parameters can have in Stan."""

import re
from collections.abc import Sequence

from weibsym.exporting.text import identifier, safe_names

# Stan's own distributions by their numbers of parameters. With that number none can be redefined.
BUILT_IN = {
    0: "std_normal",
    1: """bernoulli bernoulli_logit chi_square exponential inv_chi_square poisson poisson_log
        rayleigh yule_simon""",
    2: """beta beta_proportion cauchy double_exponential frechet gamma gumbel inv_gamma logistic
        loglogistic lognormal neg_binomial neg_binomial_2 neg_binomial_2_log normal pareto
        scaled_inv_chi_square uniform von_mises weibull""",
    3: """beta_neg_binomial exp_mod_normal pareto_type_2 skew_double_exponential skew_normal
        student_t""",
    **dict.fromkeys((4, 5, 6, 7, 8), "wiener"),
}
_RESERVED = """
    array auto break cholesky_factor_corr cholesky_factor_cov column_stochastic_matrix complex
    complex_matrix complex_row_vector complex_vector continue corr_matrix cov_matrix data else
    export extern false fatal_error for functions generated get_lp if in increment_log_prob int
    jacobian lower matrix model multiplier offset ordered parameters positive_ordered print profile
    quantities real reject repeat return row_stochastic_matrix row_vector simplex static struct
    sum_to_zero_matrix sum_to_zero_vector target then transformed true tuple typedef unit_vector
    until upper var vector void while
"""
_MACROS = "EOF INFINITY NAN NULL errno"  # of C, which the compiled program would expand
_IN_PROGRAM = """
    N n x u q time event lowest highest low_end high_end log_lik own other logs position never
    lpdf lcdf lccdf
"""
_TAKEN = {*_RESERVED.split(), *_MACROS.split(), *_IN_PROGRAM.split()}


def plain_name(family_name: str) -> str:
    return identifier(re.sub("_+", "_", identifier(family_name, "")).strip("_") or "family", "f_")


def function_name(family_name: str, parameter_count: int) -> str:
    """What stands before _lpdf."""
    name = plain_name(family_name)
    return f"ws_{name}" if name in BUILT_IN.get(parameter_count, "").split() else name


def parameter_names(declared: Sequence[str], function: str) -> list[str]:
    """Each as it is, or with an underscore if Stan or the program has a use for it."""
    own = re.compile(rf"{function}_\w*[a-z0-9]|\w*_lup[dm]f")
    names = safe_names(declared, lambda name: name in _TAKEN or own.fullmatch(name))
    for i, name in enumerate(names):
        while name.endswith("__") or (name != names[i] and name in names):  # Stan's own end so
            name += "p"
        names[i] = name
    return names
