"""What a program can see of weibsym: names, arguments, fields, flags and the keys of --json.

To freeze a release, run this file with that release installed:
python tests/release/surface.py > tests/release/surface.json
"""

import contextlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer.main

import weibsym as ws
from weibsym.cli.main import app, main

HERE = Path(__file__).parent
LIVES = [17.9, 28.9, 33.0, 41.5, 42.1, 45.6, 48.5, 51.8, 54.1, 67.8, 68.6, 84.1, 93.1, 127.9]
TABLE = pd.DataFrame({"time": LIVES, "batch": np.resize(["a", "b"], 14), "load": np.arange(14) % 3})
COMMANDS = {
    "fit": "fit {table} --nsim 199 --target mean",
    "fit --quick": "fit {table} --quick --method rrx",
    "fit --by": "fit {table} --by batch --nsim 199",
    "fit --formula": "fit {table} --formula load --at load=1 --nsim 199",
    "compare": "compare {table} --family weibull --family lognormal",
    "derive": "derive exponential",
    "verify": "verify {claims}",
    "study": "study --param shape=2 --param scale=1 -n 5 --nsim 20 --seed 1 --method mle",
    "families": "families",
}


def arguments(function):
    """Each as [name, kind, default]. A required one has no default."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {name: getattr(ws, name) for name in ws.__all__}
    return {
        name: [base.__name__ for base in value.__mro__ if base is not object]
        if inspect.isclass(value) and issubclass(value, Exception)
        else arguments(value)
        if callable(value)
        else []
        for name, value in found.items()
    }


def results():
    fit = ws.fit("weibull", LIVES)
    tests = ws.gof(fit, nsim=199, rng=1)
    return {
        "Sample": fit.sample,
        "Family": fit.family,
        "Distribution": fit.dist,
        "catalog": ws.catalog,
        "fit": fit,
        "fit_many": ws.fit_many("weibull", [LIVES]),
        "regress": ws.regress("weibull", TABLE, "load"),
        "interval": ws.interval(fit, "shape", method="wald"),
        "intervals": ws.interval(fit, ["shape", "scale"], method="wald"),
        "gof": tests,
        "gof[ad]": tests["ad"],
        "k_sample": ws.k_sample("weibull", [LIVES[::2], LIVES[1::2]], nsim=199, rng=1),
        "verify": ws.verify("mean", "1/rate", family="exponential"),
    }


def fields():
    """The arguments of each method, and None for any other attribute."""
    return {
        label: {
            name: arguments(getattr(result, name))
            if inspect.isroutine(inspect.getattr_static(result, name, None))
            and inspect.ismethod(getattr(result, name))
            else None
            for name in dir(result)
            if not name.startswith("_")
        }
        for label, result in results().items()
    }


def columns():
    fit = ws.fit("weibull", LIVES)
    tables = {
        "fit.table": fit.table(),
        "fit_many.table": ws.fit_many("weibull", [LIVES]).table(),
        "interval.table": ws.interval(fit, ["shape"], method="wald").table(),
        "gof.table": ws.gof(fit, nsim=199, rng=1).table(),
        "compare": ws.compare(LIVES, ["weibull"]),
        "study": ws.study(fit.dist, n=5, methods="mle", nsim=20, rng=1),
    }
    found = {label: list(table.reset_index().columns) for label, table in tables.items()}
    return found | {name: list(map(str, ws.catalog[name].params)) for name in ws.catalog}


def flags():
    return {
        name: sorted(flag for p in command.params for flag in p.opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }


def paths(value, prefix=""):
    if isinstance(value, dict):
        inner = (paths(item, f"{prefix}.{key}") for key, item in value.items())
    else:
        inner = (paths(item, f"{prefix}[]") for item in value) if isinstance(value, list) else ()
    return {prefix}.union(*inner)


def json_keys(label):
    with tempfile.TemporaryDirectory() as folder:
        files = {"table": Path(folder) / "lab.csv", "claims": HERE / "claims.toml"}
        TABLE.to_csv(files["table"], index=False)
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([*(word.format(**files) for word in COMMANDS[label].split()), "--json"])
    return sorted(paths(json.loads(out.getvalue())) - {""})


if __name__ == "__main__":
    parts = {"signatures": signatures(), "fields": fields(), "columns": columns(), "flags": flags()}
    parts["json"] = {label: json_keys(label) for label in COMMANDS}
    entries = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        for part, found in parts.items()
    )
    print("{", "\n},\n".join(entries), "}}", sep="\n")
