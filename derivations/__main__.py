"""Regenerate the reports: `python -m derivations`, or `python -m derivations kls` for one paper."""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from derivations.pages import Review, Verified, index_page, paper_page
from derivations.report import Report

HERE = Path(__file__).parent
PAPERS = sorted(script.parent.name for script in HERE.glob("*/reproduce.py"))


def verified(claims: Path) -> Verified:
    """The verdicts of `weibsym verify`, which still gives them when one is not as expected."""
    command = [sys.executable, "-m", "weibsym", "verify", str(claims), "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if done.returncode not in (0, 1) or not done.stdout:
        raise SystemExit(f"weibsym verify failed on {claims}:\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def reviewed(name: str) -> Review:
    script, report = import_module(f"derivations.{name}.reproduce"), Report(HERE / name)
    verdicts = verified(report.folder / "claims.toml")
    script.reproduce(report)
    review = Review(name, (script.__doc__ or "").strip(), verdicts, report)
    (report.folder / "README.md").write_text(paper_page(review), encoding="utf-8")
    print(f"Wrote {report.folder / 'README.md'}", flush=True)
    return review


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"of {', '.join(PAPERS)}; by default all")
    names = list(dict.fromkeys(parser.parse_args().papers)) or PAPERS
    if unknown := [name for name in names if name not in PAPERS]:
        parser.error(f"no folder {unknown[0]} with a reproduce.py; there are {', '.join(PAPERS)}")
    with ProcessPoolExecutor(2) as pool:
        reviews = list(pool.map(reviewed, names))
    if sorted(names) == PAPERS:
        (HERE / "README.md").write_text(index_page(reviews), encoding="utf-8")
    if surprises := [review.name for review in reviews if not review.verified["ok"]]:
        raise SystemExit(f"Some claims did not come out as expected in: {', '.join(surprises)}.")


if __name__ == "__main__":
    main()
