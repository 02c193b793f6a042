"""Areas under a function that is defined piece by piece, or with an absolute value."""

from itertools import pairwise

import sympy as sp

from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.integration.antiderivative import Areas, areas


def areas_by_piece(
    f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain
) -> Areas | None:
    """None unless the pieces meet at points that lie in a known order inside the range."""
    # Each switch, with an expression that is positive where it is on.
    margins = {a: a.args[0] for a in f.atoms(sp.Abs) if a.has(x)}
    for relation in f.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge):
        margins[relation] = relation.gts - relation.lts
    slopes = {switch: margin.diff(x) for switch, margin in margins.items()}
    if not margins or any(slope.has(x) or not domain.sign(slope) for slope in slopes.values()):
        return None
    cuts = {switch: sp.cancel(-margins[switch].subs(x, 0) / slopes[switch]) for switch in margins}
    inner = set(cuts.values())
    edges = [low, *sorted(inner, key=lambda c: sum(domain.sign(c - d) for d in inner)), high]
    if not all(
        a.is_infinite or b.is_infinite or domain.sign(b - a) > 0 for a, b in pairwise(edges)
    ):
        return None
    parts = []
    for i, (start, stop) in enumerate(pairwise(edges)):
        is_on = {s: (edges.index(cuts[s]) <= i) == (domain.sign(slopes[s]) > 0) for s in margins}
        piece = f.xreplace(
            {
                s: sp.S(on) if s.is_Relational else margins[s] * (1 if on else -1)
                for s, on in is_on.items()
            }
        )
        found = areas(piece, x, start, stop, domain.between(x, start, stop))
        if found is None or (found.total is sp.nan and stop != high):
            return None
        parts.append(found)
    conditions = [*(x < edge for edge in edges[1:-1]), sp.true]
    totals = [part.total for part in parts]
    below = [sp.Add(*totals[:i], part.below) for i, part in enumerate(parts)]
    above = [sp.Add(part.above, *totals[i + 1 :]) for i, part in enumerate(parts)]

    def joined(pieces: list[sp.Expr]) -> sp.Expr:
        return sp.nan if sp.nan in pieces else sp.Piecewise(*zip(pieces, conditions, strict=True))

    return Areas(joined(below), joined(above), sp.Add(*totals))
