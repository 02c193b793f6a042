"""`weibsym study`: compare estimators by simulation."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, cast

from typer import Option

from weibsym.cli.figure_options import Figures, PlotOption, kind_option
from weibsym.cli.model_options import (
    FamilyOption,
    FixOption,
    PositionsOption,
    Repeated,
    SeedOption,
    assignments,
    listed,
)
from weibsym.cli.output import ForceFlag, JsonFlag, check_writable, print_json
from weibsym.cli.stopping import follow_parent
from weibsym.cli.streams import log_plainly
from weibsym.errors import WeibsymError
from weibsym.interrupts import write_whole
from weibsym.report.plots.plot_kinds import STUDY_KINDS

_MAX_WORKERS = 61  # the most that a process pool allows on Windows
_CONNECT_SECONDS = 10  # a wrong address should fail soon, and Dask would wait for 30


def study(
    param: Annotated[
        list[str], Option(metavar="NAME=VALUE", help="A true parameter; repeat it or use commas.")
    ],
    family: FamilyOption = "weibull",
    n: Annotated[
        Repeated, Option("--n", "-n", help="Sample sizes.", show_default="10,20,50")
    ] = None,
    method: Annotated[
        Repeated,
        Option(help="The estimators to compare, separated by commas.", show_default="mle,mps"),
    ] = None,
    nsim: Annotated[int, Option(help="Samples of each size.")] = 10_000,
    censoring: Annotated[float, Option(help="The fraction to censor.")] = 0.0,
    scheme: Annotated[
        str,
        Option(
            metavar="type1|type2|random", help="Censor at one time, at a failure, or at random."
        ),
    ] = "type1",
    fit_family: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Fit this family instead.")
    ] = None,
    fix: FixOption = None,
    positions: PositionsOption = None,
    seed: SeedOption = 0,
    workers: Annotated[int, Option(min=1, max=_MAX_WORKERS, help="Processes on this machine.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the whole table as CSV.")
    ] = None,
    plot: PlotOption = None,
    plot_kind: Annotated[str | None, kind_option(STUDY_KINDS)] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Compare estimators on samples drawn from a known distribution."""
    from weibsym.families.family import as_family
    from weibsym.inference.studies.study import study as run_study
    from weibsym.report.fits.fit_sections import study_section
    from weibsym.report.text.terminal import print_sections

    check_writable(output, force)
    figures = Figures(plot, plot_kind, None, force, STUDY_KINDS)
    dist = as_family(family)(**assignments(param, "--param") or {})
    sizes = listed(n) or ["10", "20", "50"]
    if not all(size.isdecimal() for size in sizes):
        raise WeibsymError(f"--n takes whole numbers, such as 10,20,50, not {','.join(sizes)!r}.")
    run = partial(run_study, positions=positions) if positions else partial(run_study)
    with _executor(workers, scheduler) as executor:
        table = run(
            dist,
            [int(size) for size in sizes],
            listed(method) or ["mle", "mps"],
            nsim,
            seed,
            executor,
            family=fit_family,
            fixed=assignments(fix, "--fix"),
            censoring=censoring,
            scheme=scheme,
        )
    if output:
        write_whole(output, table.to_csv(index=False).encode())
    if as_json:
        rows = table.to_dict("records")
        print_json({"dist": repr(dist), "nsim": nsim, "seed": seed, "rows": rows})
    else:
        print_sections(study_section(table, f"{nsim:,} samples of each size from {dist}"))
    figures.write(table)


@contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        if workers == 1:
            yield None
            return
        from concurrent.futures import ProcessPoolExecutor  # which every command would wait for

        # After Ctrl-C this process of multiprocessing's frees the pool's locks, and would say so.
        os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
        with ProcessPoolExecutor(workers, initializer=follow_parent) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise WeibsymError(
            '--scheduler needs Dask: install weibsym with its "dask" extra.'
        ) from None
    log_plainly("distributed", "tornado", "asyncio")
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WeibsymError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        # A client's own futures tell at once of a lost scheduler; its executor's may not.
        yield cast(Executor, client)
