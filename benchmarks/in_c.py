"""The hand-written fitter of weibull.c, built in a temporary folder and called through ctypes."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

SOURCE = Path(__file__).with_name("weibull.c")
FLAGS = ["-O3", "-march=native", "-ffast-math", "-fPIC"]
# The names of glibc's vector functions begin so, by the vector function ABI.
VECTOR_PREFIX = b"_ZGV"


class UnavailableError(Exception):
    """Why there is no fitter in C on this machine."""


@cache
def library():
    compiler = shutil.which("gcc") or shutil.which("cc")
    if not compiler:
        raise UnavailableError("there is no C compiler")
    with tempfile.TemporaryDirectory() as folder:
        code, shared = Path(folder) / "weibull.o", Path(folder) / "weibull.so"
        # Linked with -ffast-math, it would flush the whole process's subnormal numbers to zero.
        for step in [*FLAGS, "-c", SOURCE, "-o", code], ["-shared", code, "-o", shared, "-lm"]:
            done = subprocess.run([compiler, *step], capture_output=True, text=True)
            if done.returncode:
                raise UnavailableError(f"{compiler} failed: {done.stderr.strip()}")
        if VECTOR_PREFIX not in code.read_bytes():
            raise UnavailableError("the compiler found no vector exp and log, which glibc has")
        built = ctypes.CDLL(str(shared))
    array, count = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS"), ctypes.c_long
    built.fit_rows.argtypes = array, count, count, array
    built.fit_one.argtypes, built.fit_one.restype = (array, count, array, array), None
    return built


def fit_rows(samples):
    """Shape, scale and log-likelihood for each row of complete samples."""
    results = np.empty((len(samples), 3))
    if not library().fit_rows(samples, *samples.shape, results):
        raise MemoryError
    return results.T


def fit_one(sample):
    """The same for one large sample."""
    result = np.empty(3)
    library().fit_one(sample, len(sample), np.empty_like(sample), result)
    return result
