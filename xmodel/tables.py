"""How results show themselves: as a tidy table."""

from numbers import Real
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from IPython.lib.pretty import RepresentationPrinter


class Tabular:
    """Base of the result dataclasses. By default the table has one row for each numeric field."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a DataFrame."""
        import pandas as pd  # slow to import, and a first simulation should not wait for it

        numbers = {name: value for name, value in vars(self).items() if isinstance(value, Real)}
        return pd.Series(numbers, dtype=float).rename_axis("measure").to_frame("value")

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(float_format="{:.6g}".format, border=0, max_rows=40))

    def _repr_pretty_(self, printer: "RepresentationPrinter", cycle: bool) -> None:
        printer.text(self.to_frame().to_string(float_format="{:.6g}".format, max_rows=40))
