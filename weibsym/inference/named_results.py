"""Several results by name."""

from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")


class NamedResults(dict[str, Result]):
    def table(self) -> "pd.DataFrame":
        """One row for each result, as a DataFrame."""
        import pandas as pd

        return pd.DataFrame([vars(result) for result in self.values()], index=list(self))

    def _repr_html_(self) -> str:
        return str(self.table().to_html())
