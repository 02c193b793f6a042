"""Several results by name."""

from dataclasses import asdict
from typing import Any, TypeVar

Result = TypeVar("Result")


class NamedResults(dict[str, Result]):
    def table(self) -> Any:
        """One row for each result, as a DataFrame."""
        import pandas as pd

        return pd.DataFrame([asdict(result) for result in self.values()], index=list(self))  # type: ignore[call-overload]

    def _repr_html_(self) -> str:
        return str(self.table().to_html())
