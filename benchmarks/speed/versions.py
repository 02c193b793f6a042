"""Run today's code, or the release's, in a process of its own."""

import compileall
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE = "bb9b7b7"
_CALL = (
    "import pickle, sys; function, arguments = pickle.load(sys.stdin.buffer); "
    "answer, sys.stdout = sys.stdout.buffer, sys.stderr; pickle.dump(function(*arguments), answer)"
)


@dataclass(frozen=True)
class Version:
    folder: Path  # which holds the package

    def python(self, *arguments, given=None):
        """What it prints. -P keeps the current folder from coming before this version's."""
        paths = os.pathsep.join([str(self.folder), str(ROOT)])
        done = subprocess.run(
            [sys.executable, "-P", *map(str, arguments)],
            input=given,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": paths},
        )
        if done.returncode:
            raise RuntimeError(f"{arguments} failed in {self.folder}:\n{done.stderr.decode()}")
        return done.stdout

    def call(self, function, *arguments):
        return pickle.loads(self.python("-c", _CALL, given=pickle.dumps((function, arguments))))


@cache
def today():
    compileall.compile_dir(ROOT / "weibsym", quiet=2)  # as pip does for the release
    return Version(ROOT)


@cache
def release(report):
    """Installed from its commit, on today's libraries. None, with a note, if it cannot be."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not folder.is_dir():
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as work:
            source, target = Path(work) / "source.tar", Path(work) / "installed"
            archive = ["git", "-C", ROOT, "archive", "--prefix=weibsym/", "-o", source, RELEASE]
            install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", target]
            steps = {f"this is no git clone with commit {RELEASE}": archive}
            steps["pip could not install it"] = [*install, source]
            for cause, step in steps.items():
                if not _succeeds(step):
                    report.say(f"The release is left out, as {cause}.")
                    return None
            target.rename(folder)
    version = Version(folder)
    found = version.python("-c", "import weibsym; print(weibsym.__file__)").decode().strip()
    if not Path(found).is_relative_to(folder):
        raise RuntimeError(f"{found} was imported in place of the release in {folder}.")
    return version


def _succeeds(command):
    try:
        return not subprocess.run(command, capture_output=True).returncode
    except OSError:
        return False
