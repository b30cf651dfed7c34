"""The cells of stored results and of tables, as one table."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from avisim.analyses.result import AnalysisResult
from avisim.errors import InputError, about, listed, warn
from avisim.groups.measures import cell_rows, usual_measures
from avisim.io.column_meanings import fact_name
from avisim.io.facts import KnownCell, names_in, table_of_cells
from avisim.io.hdf5_file import is_result
from avisim.io.names import absolute, printable
from avisim.io.tables import MISSING
from avisim.io.text import looks_numeric
from avisim.store.result import Result, read_result
from avisim.support.checks import as_instance, require_distinct
from avisim.support.rows import Rows, levels

_TABLE = "table"


class Source(NamedTuple):
    """`usual_facts` are those that made groups when the result was made."""

    name: str
    kind: str
    cells: Rows
    known: dict[str, KnownCell]
    measures: list[str]
    usual_facts: list[str]
    bird: str | None = None


def sources_of(given: Sequence[object], as_facts: set[str]) -> list[Source]:
    """A table's columns of numbers are measures, but for those named `as_facts`."""
    paths = [absolute(each) for each in given if isinstance(each, Path)]
    top = os.path.commonpath([each.parent for each in paths]) if paths else ""
    sources = []
    for number, each in enumerate(given, 1):
        if not isinstance(each, Path):
            held = as_instance("a result", each, AnalysisResult)._record.stored
            sources.append(_of_result(f"result {number}", held))
            continue
        name = printable(absolute(each).relative_to(top).as_posix())
        is_table = each.is_file() and not is_result(each)
        stored = None if is_table else read_result(each)
        with about(each):
            sources.append(
                _of_table(name, each, as_facts) if stored is None else _of_result(name, stored)
            )
    require_distinct("results", (each.name for each in sources))
    return sources


def joined(sources: Sequence[Source]) -> list[Source]:
    """Results of different commands on the same cells become one. Those of one command stay."""
    first, *others = sources
    if len({each.kind for each in sources}) < len(sources) or not others:
        return list(sources)
    if not all(first.known.keys() & each.known.keys() for each in others):
        return list(sources)
    rows: dict[str, dict[str, object]] = {}
    known: dict[str, KnownCell] = {}
    measures: list[str] = []
    for source in sources:
        taken = {name for row in rows.values() for name in row} - {"cell"}
        # A number that two commands give is named after the later one.
        names = {k: f"{source.kind}_{k}" if k in taken else k for row in source.cells for k in row}
        measures += [names[name] for name in source.measures]
        for row in source.cells:
            rows.setdefault(row["cell"], {}).update({names[k]: x for k, x in row.items()})
        for name, (path, facts) in source.known.items():
            earlier = known.get(name, KnownCell())
            known[name] = KnownCell(earlier.path or path, {**facts, **earlier.facts})
    for source in sources:
        if lacking := [name for name in rows if name not in source.known]:
            warn(f"{source.name}: lacks {listed(lacking)}, so its measures leave them out.")
    usual = [fact for each in sources for fact in each.usual_facts]
    bird = next((each.bird for each in sources if each.bird), None)
    return [Source(first.name, first.kind, list(rows.values()), known, measures, usual, bird)]


def _of_result(name: str, stored: Result) -> Source:
    cells = cell_rows(stored.tables)
    if not (measures := usual_measures(cells)):
        raise InputError(
            f"is a result of `avisim {stored.kind}`, which has no measures of cells; give one of "
            "coding, glm, quadratic, nrf, compare, infer, iccl, features, or fit on a folder"
        )
    # Older results have no facts. A pattern then still finds a clamped cell's files.
    known = {row["cell"]: KnownCell(row["file"]) for row in stored.tables.get("files", [])}
    for row in stored.tables.get("facts", []):
        facts = {k: x for k, x in row.items() if x and k not in ("cell", "path")}
        known[row["cell"]] = KnownCell(row["path"], facts)
    known = {cell: known.get(cell, KnownCell()) for cell in levels(cells, "cell")}
    usual = levels(stored.tables.get("groups", []), "fact")
    return Source(name, stored.kind, cells, known, measures, usual, stored.summary.get("bird"))


def _of_table(name: str, path: Path, as_facts: set[str]) -> Source:
    table = table_of_cells(path)
    if table is None or not table.rows:
        raise InputError("is no table of cells; give it a column `cell`, and a row for each")
    cells = table.texts(names_in(table) or "")
    require_distinct("cells", cells)
    numbers, facts = {}, {}
    for heading, texts in list(table.unread()):
        given = [text for text in texts if text.lower() not in MISSING]
        if given and all(map(looks_numeric, given)) and fact_name(heading) not in as_facts:
            numbers[heading] = table.numbers([heading], math.nan)[0].tolist()
        else:
            facts[fact_name(heading)] = texts
    if not numbers:
        raise InputError("has no column of numbers to compare; give a table of facts with --facts")
    rows = [
        {"cell": cell} | {k: None if math.isnan(x[i]) else x[i] for k, x in numbers.items()}
        for i, cell in enumerate(cells)
    ]
    known = {
        cell: KnownCell("", {k: x[i] for k, x in facts.items() if x[i].lower() not in MISSING})
        for i, cell in enumerate(cells)
    }
    return Source(name, _TABLE, rows, known, list(numbers), list(facts))
