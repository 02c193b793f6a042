"""A criterion's terms as graphs in the coordinates of a search, with or without covariates.

As in flexsurv (Jackson, 2016, J. Stat. Softw. 70(8)), a parameter may follow a linear predictor
through a link. A plain fit has no links, so its terms can be summed before they are compiled.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative, rounding_error
from weibsym.compiler.graph import Node, var
from weibsym.estimation.objective.criterion import Criterion, group_of
from weibsym.estimation.objective.kinds import Kind
from weibsym.estimation.objective.link import Link
from weibsym.estimation.objective.parameterisation import Parameterisation
from weibsym.numerics.broadcasting import Compiled


class CriterionTerms(NamedTuple):
    criterion: Criterion
    parameterisation: Parameterisation  # of the parameters that have no link
    links: tuple[Link, ...] = ()

    @property
    def variables(self) -> list[Node]:
        """The linear predictor of each link, and then the coordinates."""
        predictors = (var(f"predictor{i}") for i in range(len(self.links)))
        return [*predictors, *self.parameterisation.coordinates.values()]

    @property
    def orders(self) -> list[tuple[int, ...]]:
        """The variables that a term is differentiated by: none, each, and each pair."""
        places = range(len(self.links) + len(self.parameterisation.free))
        return [by for n in range(3) for by in combinations_with_replacement(places, n)]

    def member(self, solved: Mapping[int, Node] = {}) -> list[Node]:
        """The family's parameters, from the variables of those that are not `solved`."""
        values = self.parameterisation.parameters(solved)
        for link, predictor in zip(self.links, self.variables, strict=False):
            values = link.member_graph(predictor, [values[i] for i in link.reported])
        return values

    def columns(self, kind: Kind) -> list[Node]:
        columns = group_of(self.parameterisation.law, kind).columns
        return [self.parameterisation.x(column) for column in columns]

    def of(self, kind: Kind, member: Sequence[Node]) -> Node:
        return self.criterion.term(self.parameterisation.law, kind, self.columns(kind), member)


@lru_cache(maxsize=1024)
def row_terms(terms: CriterionTerms, kind: Kind, rounding: bool) -> Compiled:
    """From the constants, a row's columns and the variables, to one output for each of `orders`.

    With `rounding`, the one output is instead a bound on the rounding error of the term.
    """
    term, by = terms.of(kind, terms.member()), [Derivative(v) for v in terms.variables]
    if rounding:
        outputs = [rounding_error(term)]
    else:
        outputs = [reduce(lambda node, i: by[i](node), order, term) for order in terms.orders]
    law, constants = terms.parameterisation.law, terms.parameterisation.constants
    return compile_function([*constants, *group_of(law, kind).columns, *terms.variables], outputs)
