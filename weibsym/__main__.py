"""The start of the `weibsym` command."""

import os

from weibsym.cli.stopping import stop_on_interrupt


def run() -> None:
    stop_on_interrupt()  # before the imports, which take long enough to be interrupted
    # The engine shares its work among the cores itself. The threads of a BLAS spin as they wait,
    # which takes those cores from it. Each BLAS reads this as it loads, unless it has its own.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from weibsym.cli.main import main

    main()


if __name__ == "__main__":
    run()
