"""The start of the `weibsym` command."""

from weibsym.cli.stopping import stop_on_interrupt


def run() -> None:
    stop_on_interrupt()  # before the imports, which take long enough to be interrupted
    from weibsym.cli.main import main

    main()


if __name__ == "__main__":
    run()
