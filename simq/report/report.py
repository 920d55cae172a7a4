"""The report as data."""

import csv
import io
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from simq.analysis.row import COLUMNS, Row
from simq.core.errors import Notice
from simq.core.text import as_json, as_yaml, plain, printable, spreadsheet_safe

FORMAT = 1
_ENDS = ("period_from", "period_to")


@dataclass(frozen=True)
class Report:
    rows: list[Row]
    notices: list[Notice] = field(default_factory=list)  # the warnings that belong to no row
    answers: list[dict[str, Any]] = field(default_factory=list)  # each has a `message`
    read: list[dict[str, Any]] = field(default_factory=list)  # how each file was read
    featured: list[str] = field(default_factory=list)  # the metrics of the table by period, or all
    digits: int | None = None  # of a table; None: as many as the intervals support
    scopes: dict[str, str] = field(default_factory=dict)  # what each name in brackets is

    @property
    def warnings(self) -> list[Notice]:
        of_rows = (notice for row in self.rows for notice in row.notices)
        return list(dict.fromkeys([*self.notices, *of_rows]))

    def row(self, metric: str, **wanted: Any) -> Row:
        """The metric's first row with those fields or parameters: `row("wait", servers=2)`."""
        for row in self.rows:
            known = row.parameters | row.to_dict()
            if row.metric == metric and all(known.get(k) == v for k, v in wanted.items()):
                return row
        raise KeyError(f"no row of {metric} has {wanted}")

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(self._content()))

    def to_json(self) -> str:
        return as_json(self._content())

    def _content(self) -> dict[str, Any]:
        report = {
            "format": FORMAT,
            "rows": [row.to_dict() for row in self.rows],
            "warnings": [notice._asdict() for notice in self.warnings],
        }
        optional = {"answers": self.answers, "read": self.read}
        return report | {key: value for key, value in optional.items() if value}

    def to_csv(self) -> str:
        names, rows = self._flat()
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in [names, *rows])
        return text.getvalue()

    def to_arrow(self) -> Any:
        """A `pyarrow.Table` with the columns of the CSV."""
        from simq.report.frame import arrow_table

        return arrow_table(*self._flat())

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with the columns of the CSV. simq itself does not need pandas."""
        if not find_spec("pandas"):
            raise ImportError("to_pandas needs pandas; pip install pandas, or use to_arrow")
        return self.to_arrow().to_pandas()

    def _flat(self) -> tuple[list[str], list[list[Any]]]:
        """Names of columns, and rows of cells. Each swept key has a column of its own."""
        keys = list(dict.fromkeys(key for row in self.rows for key in row.parameters))
        names = [*COLUMNS[1:], *dict.fromkeys(key for row in self.rows for key in row.extras)]
        if "period" in names:  # its ends again, as numbers that a spreadsheet can use
            names += _ENDS
        rows = []
        for row in self.rows:
            values = row.to_dict() | {"warnings": " ".join(row.warnings)}
            values |= zip(_ENDS, values.get("period", ()), strict=False)
            rows.append([*map(row.parameters.get, keys), *map(values.get, names)])
        return [*(f"parameters.{key}" if key in names else key for key in keys), *names], rows

    def __str__(self) -> str:
        from simq.report.notebook import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from simq.report.notebook import as_html

        return as_html(self)


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    return printable(spreadsheet_safe(as_yaml(value)))
