"""Run many expressions in one R process, and bring back their numbers, warnings and errors."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

REPORT = r"""
report <- function(expression) {
  warned <- character(0)
  note <- function(w) {
    warned <<- c(warned, conditionMessage(w))
    invokeRestart("muffleWarning")
  }
  found <- tryCatch(withCallingHandlers(expression, warning = note), error = identity)
  failed <- inherits(found, "error")
  numbers <- if (!failed) sprintf("%.17g", as.double(unlist(found)))
  words <- c(paste(warned, collapse = "|"), if (failed) conditionMessage(found) else "")
  fields <- c("=>", paste(numbers, collapse = " "), gsub("\\s", " ", words))
  writeLines(paste(fields, collapse = "\t"))
}
"""


class Outcome(NamedTuple):
    numbers: np.ndarray
    warnings: str
    error: str

    @property
    def values(self):
        assert (self.error, self.warnings) == ("", "")
        return self.numbers


def missing(what):
    if os.environ.get("WEIBSYM_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def vector(values):
    """Hexadecimal, which R reads exactly."""
    words = (float(v).hex() if np.isfinite(v) else f"{np.sign(v)} / 0" for v in np.ravel(values))
    return f"c({', '.join(words).replace('nan', 'NaN')})"


def run_r(sources, expressions, packages=()):
    """The outcome of each expression by its key, after all the files are sourced together."""
    if not shutil.which("Rscript"):
        missing("R")
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))" for package in packages]
        for i, text in enumerate(sources):
            Path(folder, f"{i}.R").write_text(text, "ascii")
            lines.append(f'source("{i}.R")')
        lines += [REPORT, *(f"report({{{code}}})" for code in expressions.values())]
        Path(folder, "main.R").write_text("\n".join(lines), "ascii")
        # Compiling each function to byte code would take longer than these short runs do.
        environment = os.environ | {
            "R_ENABLE_JIT": "0",
            "R_DEFAULT_PACKAGES": "stats",
            "LANGUAGE": "en",
        }
        command = ["Rscript", "--vanilla", "main.R"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if packages and "there is no package called" in done.stderr:
        missing(" or ".join(packages))
    assert done.returncode == 0, done.stderr
    rows = (line.split("\t")[1:] for line in done.stdout.splitlines() if line.startswith("=>\t"))
    return {
        key: Outcome(np.array(numbers.replace("NA", "nan").split(), float), warnings, error)
        for key, (numbers, warnings, error) in zip(expressions, rows, strict=True)
    }
