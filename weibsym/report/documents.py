"""The type of what `--json` prints, and of the covariates' values that go with a result."""

from collections.abc import Mapping, Sequence

Json = str | float | None | Sequence["Json"] | Mapping[str, "Json"]
Document = dict[str, Json]
Covariates = Mapping[str, str | float]  # a value for each covariate
