"""Exported R behaves as R's own functions do, and users' words stay words."""

from math import inf

import pytest

import weibsym as ws
from tests.exporting.r_families import family, r_source
from tests.exporting.r_session import run_r
from weibsym.exporting.export import exported
from weibsym.exporting.r.names import stem_of

SETUP = """
time <- c(17.9, 28.9, 33, 41.5, 42.1, 45.6, 48.5, 51.8, 52, 54.1, 55.6, 67.8, 68.6, 84.1, 93.1, 100)
event <- time < 90
# The result of a call, with its warnings and whether it failed.
seen <- function(f, args) {
  told <- NULL
  note <- function(w) {
    told <<- c(told, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  found <- tryCatch(withCallingHandlers(do.call(f, args), warning = note), error = function(e) "no")
  list(found, if (is.numeric(found)) is.nan(found), told)
}
as_r_does <- function(name, ...) {
  mine <- seen(get(name), list(...))
  own <- seen(getExportedValue("stats", name), list(...))
  is_close <- !is.numeric(own[[1]]) || all(abs(mine[[1]] / own[[1]] - 1) < 1e-10, na.rm = TRUE)
  isTRUE(all.equal(mine, own)) && is_close
}
close_to <- function(a, b, tolerance = 1e-6) all(abs(a / b - 1) < tolerance)
"""
X = "c(-Inf, -1, 0, 1e-100, 1e-5, 1, 9, 30, 1e4, Inf, NA, NaN)"
LEVELS = "c(-1, 0, 1e-200, 1e-9, 0.5, 0.9, 1, 1.5, NA, NaN)"
LOGS = "c(-Inf, -1e5, -400, -30, -1, -1e-20, 0, 1, NA)"
AS_R_DOES = [
    *(f'"dweibull", {X}, {shape}, 3' for shape in (0.5, 1, 2)),
    f'"dgamma", {X}, shape = 2.5, scale = 3, log = TRUE',
    *(
        f'"{name}", {values}, shape = 2.5, scale = 3, lower.tail = {lower}, log.p = {logs}'
        for lower in ("TRUE", "FALSE")
        for logs in ("TRUE", "FALSE")
        for name, values in (
            ("pweibull", X),
            ("pgamma", X),
            ("qweibull", LOGS if logs == "TRUE" else LEVELS),
        )
    ),
    '"qgamma", c(-1e5, -700, -1), shape = 2.5, scale = 3, lower.tail = FALSE, log.p = TRUE',
    *(
        f'"{letter}weibull", {arguments}'
        for letter in "dpq"
        for arguments in (
            "numeric(0), 1, 1",
            "0.5, numeric(0), 1",
            "c(0.1, 0.2, 0.3), 1:2, c(1, 2, 3, 4, 5)",
            "matrix(1:4 / 5, 2, dimnames = list(c('a', 'b'), NULL)), 2, 1:2",
            "c(a = 0.1, b = 0.2), 2, 1",
            "0.5, c(a = 1, b = 2), 1",
            "0.5, c(-1, 0, 2, NA, NaN), 1",
            "NA, -1, 1",
            "'0.5', 1, 1",
            "0.5, shap_ = 1, 1",
        )
    ),
    *(f'"rweibull", {given}' for given in ("0, 1, 1", "-1, 1, 1", "NA, 1, 1", "2, -1, 1")),
]
TRUE = [
    *(f"as_r_does({arguments})" for arguments in AS_R_DOES),
    "length(rweibull(c(7, 7, 7), 1:5, 1)) == 3",
    "set.seed(1); x <- rgamma(5, 2, 1); set.seed(1); close_to(x, stats::qgamma(runif(5), 2))",
    "set.seed(1); ks.test(rweibull(500, 2, 3), stats::pweibull, 2, 3)$p.value > 0.01",
    "identical(hweibull(c(-1, 0, Inf, NA), 2, 1), c(0, 0, Inf, NA))",
    "close_to(hweibull(c(0, 1e10, Inf), 1, 4), 0.25) && close_to(hweibull(1e10, 5, 1), 5e40)",
    "close_to(hgamma(c(1e4, 1e7, 1e15), 2, 1), 1 - 1 / (1 + c(1e4, 1e7, 1e15)), 1e-10)",
    'as_r_does("dgamma", 0, shape = c(1 - 1e-8, 1, 1 + 1e-8), scale = 1e-295)',
    "close_to(dgamma(1e9 + 0:1 * 3e4, 1e9, 1), stats::dgamma(1e9 + 0:1 * 3e4, 1e9), 1e-9)",
    "close_to(fit_weibull(time * 1e-200)$se, fit_weibull(time)$se * c(1, 1e-200))",
    # Only where digits are lost is there a warning, and one for a call.
    *(f"grepl('full precision', seen({f}weibull, list(1e9 + -1:1, 1e9, 1e9))[[3]])" for f in "dph"),
    "close_to(hgamma(Inf, 2, 4), 0.25)",
    "set.seed(1); before <- .Random.seed; fit_gamma(time); identical(before, .Random.seed)",
    "close_to(fit_weibull(time * 1e200)$estimate, fit_weibull(time)$estimate * c(1, 1e200))",
    # Only the public functions are in sight, and no user's function can reach the private ones.
    "length(ls(globalenv(), pattern = 'weibull')) == 7",
    "assign('exp', stop, globalenv()); x <- pweibull(1, 1, 1); rm(exp); close_to(x, 1 - exp(-1))",
]
REFUSED = {
    "fit_weibull(numeric(0))": "at least one",
    "fit_weibull(c('1', '2'))": "numeric vector",
    "fit_weibull(cbind(time, event))": "numeric vector",
    "fit_weibull(c(1, NA, 3))": "time[2] is NA",
    "fit_weibull(c(1, 2, 0))": "time[3] is 0, which is not inside the support (0, Inf)",
    "fit_weibull(1:3, c(1, 0))": "event has 2 values",
    "fit_weibull(1:3, c(1, 2, 2))": "event must be 1",
    "fit_weibull(1:3, c(1, NA, 0))": "event must be 1",
    "fit_weibull(1:3, factor(c(1, 0, 1)))": "event must be 1",
    "fit_weibull(1:3, c(0, 0, 0))": "no failures",
    "fit_weibull(1:3, c(0, 0, 1))": "No maximum",
    "fit_gamma(5)": "No maximum",
    "fit_weibull(c(2, 2, 1), c(1, 1, 0))": "Every failure is at 2",
    ".gamma_law$log_cdf <- function(x, ...) log(x); check_gamma()": "probability by",
}


@pytest.fixture(scope="module")
def outcomes():
    run_r([], {})
    return run_r([r_source("weibull"), r_source("gamma"), SETUP], {c: c for c in (*TRUE, *REFUSED)})


@pytest.mark.parametrize("code", TRUE)
def test_conventions(outcomes, code):
    assert outcomes[code].values.tolist() == [1]


@pytest.mark.parametrize("code", REFUSED)
def test_errors_name_their_cause(outcomes, code):
    assert REFUSED[code] in outcomes[code].error


def test_only_what_is_needed_is_written():
    weibull, gamma = r_source("weibull"), r_source("gamma")
    assert "dweibull <- function(x, shape, scale, log = FALSE)" in weibull
    assert "log_gammainc <-" in gamma
    assert not any(name in weibull for name in ("log_gammainc", "panels", "THRESHOLDS", "has$"))
    assert "_error" in weibull
    assert "_error" not in r_source("exponential")  # which cannot lose digits


@pytest.mark.parametrize(
    ("name", "stem", "told"),
    [
        ("ep", "ep_", "R has its own rep"),
        ("eturn", "eturn_", "R has its own return"),
        ("威布尔", "law", "dlaw"),
        ("f", "f", "F distribution"),
        ("ňa", "na", ""),
        ("student", "student", "masks R's own rstudent"),
        ("weibull", "weibull", ""),
    ],
)
def test_no_function_of_r_is_masked_unawares(name, stem, told):
    found, notes = stem_of(name)
    assert (found, bool(notes)) == (stem, bool(told))
    assert told in "".join(notes)


@pytest.mark.slow
def test_other_packages_take_the_functions_and_agree():
    run_r([], {})
    agreed = """
    own <- fit_{0}({1})
    found <- {2}, "{0}", start = as.list(1.1 * own$estimate), control = list(reltol = 1e-14))
    close_to(found$estimate, own$estimate, 1e-3) && close_to(found$sd, own$se, 0.02)
    """
    censored = "fitdistcens(data.frame(left = time, right = ifelse(event, time, NA))"
    checks = [
        agreed.format(name, *data)
        for name in ("weibull", "gamma", "genexp")
        for data in (("time", "fitdist(time"), ("time, event", censored))
    ]
    checks.append(
        """
        own <- fit_weibull(time, event)
        other <- survreg(Surv(time, event) ~ 1)
        right <- c(1 / other$scale, exp(coef(other)), logLik(other))
        errors <- right[1:2] * sqrt(rev(diag(vcov(other))))
        is_same <- identical(own, fit_weibull(Surv(time, event)))
        is_same && close_to(c(own$estimate, own$loglik, own$se), c(right, errors))
        """
    )
    sources = [*map(r_source, ("weibull", "gamma", "genexp")), SETUP]
    found = run_r(sources, dict(enumerate(checks)), ["fitdistrplus", "survival"])
    assert [(o.numbers.tolist(), o.error) for o in found.values()] == [([1], "")] * len(checks)
    # fitdistrplus tries parameters out of range, of which R's own functions warn too.
    assert {w for o in found.values() for w in o.warnings.split("|")} <= {"", "NaNs produced"}


@pytest.mark.slow
def test_names_and_descriptions_stay_text():
    run_r([], {})
    words = 'a "b" `c` \'d\nstop("run")\r\\frac{α}{2} %s \x00 值 #'
    cases = {  # a family's name and parameters, and what R calls them
        "f": ("f", ("log", "x"), ("log_", "x_")),
        "t": ("t", ("n", "q"), ("n_", "q_")),
        "ata": ("ata", ("c", "T"), ("c", "T")),
        "epeat": ("epeat_", ("if", "term1"), ("if_", "term1_")),
        "3 λ.law": ("f3_lambda_law", ("gamma", "λ"), ("gamma", "lambda")),
        "g": ("g", ("值", "list"), ("p__", "list")),
        "h": ("h", ("shift", "unit"), ("shift", "unit")),
        words: ("a_b_c_d_stop_run_frac_alpha_2_s", ("v1", "Inf"), ("v1_", "Inf_")),
    }
    sources, checks = [SETUP], {}
    for name, (stem, params, in_r) in cases.items():
        formula = "exp(-(t_/{1})^{0})".format(*params)
        ranges = dict.fromkeys(params, (0, inf))
        declared = ws.declare(name, sf=formula, variable="t_", params=ranges, description=words)
        source, notes = exported(declared, "r")
        assert bool(notes) == (name in ("f", "ata", "epeat"))
        sources.append(source)
        checks[stem] = f"""
        found <- fit_{stem}(time, event)$estimate
        level <- do.call(p{stem}, c(list(50), found))
        identical(names(found), c{in_r}) && close_to(level, stats::pweibull(50, found[1], found[2]))
        """
    found = run_r(sources, checks | {"swapped": "pt(1, n_ = 2, q = 3)"})
    assert "The parameter is called q_" in found.pop("swapped").error
    assert [outcome.values.tolist() for outcome in found.values()] == [[1]] * len(cases)


@pytest.mark.slow
def test_a_unit_that_never_fails_may_outlive_the_support():
    run_r([], {})
    fit = "fit_cure_uniform(c(1, 2, 4, 9, 9), c(1, 1, 1, 0, 0))$estimate"
    found = run_r([ws.export("cure(uniform)", language="r")], {"fit": fit})
    assert found["fit"].values == pytest.approx([3 / 5, 4])


@pytest.mark.slow
def test_members_differ_from_point_to_point():
    """With ranges that depend, shares that never fail, integrals, sums and inverses."""
    run_r([], {})
    names = ["falling", "triangle", "open_hazard", "davies", "series"]
    checks = {}
    for name in names:
        members = ", ".join(f"c{tuple(v.tolist())}" for v in family(name).compiled.probes(3, 1))
        checks[name] = f"""
        args <- list(c(0.3, 0.05, 0.1), {members})
        is_alike <- function(f) close_to(do.call(f, args), do.call(mapply, c(f, args)), 1e-11)
        all(sapply(c(d{name}, p{name}, q{name}, h{name}), is_alike))
        """
    # The upper cut is far beyond this member's mass, so that it is a Weibull law from 1 on.
    checks["cut"] = """
    x <- c(1.1, 1.5, 2.5)
    found <- ptruncate_weibull_lower_1_upper_12(x, 12, 1.5, FALSE, TRUE)
    close_to(found, (1 - x^12) / 1.5^12, 1e-12)
    """
    checks["never"] = "close_to(pfalling(Inf, 1, c(-0.5, -2), FALSE), exp(-c(2, 0.5)))"
    checks["beyond"] = "identical(qfalling(0.9, 1, c(-0.5, 1)) == Inf, c(TRUE, FALSE))"
    checks["dependent"] = "is.nan(suppressWarnings(dtriangle(1, 2, 3)))"
    found = run_r([*map(r_source, [*names, "truncated"]), SETUP], checks)
    assert {k: v.values.tolist() for k, v in found.items()} == {k: [1] for k in checks}
