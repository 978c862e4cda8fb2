"""How results show themselves: as a tidy table."""

from dataclasses import fields
from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Tabular:
    """Base of the result dataclasses. By default the table has one row for each numeric field."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a DataFrame."""
        import pandas as pd  # slow to import, and a first simulation should not wait for it

        result: Any = self
        values = {field.name: getattr(self, field.name) for field in fields(result)}
        numbers = {name: value for name, value in values.items() if isinstance(value, Real)}
        return pd.Series(numbers, dtype=float).rename_axis("measure").to_frame("value")

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(float_format="{:.6g}".format, border=0, max_rows=40))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.to_frame().to_string(float_format="{:.6g}".format, max_rows=40))
