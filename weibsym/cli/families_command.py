"""`weibsym families`: list the catalogue."""

from weibsym.cli.output import JsonFlag, print_json


def families(as_json: JsonFlag = False) -> None:
    """List the built-in families."""
    from weibsym.families.registry import catalog
    from weibsym.report.text.sections import Section, TextTable
    from weibsym.report.text.terminal import print_sections

    declarations = [family.declaration for family in catalog.values()]
    if as_json:
        entries = [
            {
                "name": d.name,
                "description": d.description,
                d.kind: str(d.formula),
                "params": {p.name: p.bounds for p in d.parameters},
                "support": [str(end) for end in d.support],
            }
            for d in declarations
        ]
        print_json(entries)
        return
    rows = [(d.name, ", ".join(d.symbols), d.description) for d in declarations]
    hint = "weibsym derive NAME shows a family's formulas. --family also takes your own TOML file."
    table = TextTable(("name", "parameters", ""), rows, 3)
    print_sections(Section("Built-in families", [table, hint]))
