"""What a study is: independent tasks, and an outcome made from their results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from avisim.support.rows import Rows
from avisim.tasks.executors import Task


@dataclass(frozen=True)
class Outcome:
    findings: Rows
    tables: Mapping[str, Rows]
    data: Mapping[str, object]


@dataclass(frozen=True)
class Plan:
    """`settings` holds all that the tasks depend on, with a `digest` for each large input."""

    settings: Mapping[str, object]
    tasks: Mapping[str, Task]
    summarise: Callable[[Mapping[str, Any]], Outcome]


def by_table(rows: Iterable[Mapping[str, object]], *names: str) -> dict[str, Any]:
    """Sorts rows by their entry `table`, which they then lose. The named tables always exist."""
    tables: dict[str, Any] = {name: [] for name in names}
    for row in map(dict, rows):
        tables.setdefault(str(row.pop("table")), []).append(row)
    return tables
