"""A CSV file that takes a row as each run ends, so that a benchmark can be stopped and resumed."""

import csv
from collections.abc import Callable, Hashable, Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

Row = TypeVar("Row")

_PARSERS: dict[Any, Callable[[str], Any]] = {
    str: str,
    int: int,
    float: float,
    bool: lambda text: text == "True",
    int | None: lambda text: int(text) if text else None,
    float | None: lambda text: float(text) if text else None,
}


class Journal(Generic[Row]):
    """Rows are dataclasses with a `key`. A later row replaces an earlier one with the same key."""

    def __init__(self, path: Path, row_type: type[Any]) -> None:
        self._path = path
        self._columns = {field.name: _PARSERS[field.type] for field in fields(row_type)}
        self._rows: dict[Hashable, Row] = {}
        if path.exists():
            with path.open(newline="") as lines:
                for cells in csv.DictReader(lines):
                    row = row_type(**{name: parse(cells[name]) for name, parse in self._columns.items()})
                    self._rows[row.key] = row

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows.values())

    def get(self, *key: Hashable) -> Row | None:
        return self._rows.get(key)

    def add(self, row: Any) -> None:
        with self._path.open("a", newline="") as out:
            writer = csv.DictWriter(out, list(self._columns))
            if out.tell() == 0:
                writer.writeheader()
            writer.writerow(asdict(row))
        self._rows[row.key] = row
