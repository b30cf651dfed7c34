"""The recorded cells that a study is given, with their areas and birds."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from avisim.analyses.cell_set import known_cell, understood
from avisim.analyses.grouping import Grouping
from avisim.analyses.settings import DataSettings
from avisim.data.responses import Responses
from avisim.errors import InputError, warn
from avisim.groups.design import groups_of
from avisim.io.facts import table_of_cells, tables_near
from avisim.io.names import printable
from avisim.studies.settings import RecordedSettings
from avisim.support.rows import Row, Rows


def recorded_cells(settings: RecordedSettings) -> Iterator[tuple[Mapping[str, str], Responses]]:
    """Each with its name as `cell`, its `area`, and its `bird` if that is known."""
    if not settings.cells and (settings.facts or settings.kind):
        raise InputError("--facts and --kind are for recorded cells; give those with --cells")
    names = set()
    for path in dict.fromkeys(settings.cells):
        data = DataSettings(path, kind=settings.kind, facts=settings.facts or _table_near(path))
        cells = {each.responses.name: each for each in understood(data)}
        grouping = Grouping.of({name: known_cell(each) for name, each in cells.items()}, data)
        for facts, (name, cell) in zip(grouping.facts, cells.items(), strict=True):
            if name in names:
                warn(f"Several cells are named {name}. The tests take them for different neurons.")
            own = f"{printable(str(path))}: {name}" if name in names else name
            names.add(name)
            area, bird = facts.get("area") or "unknown", facts.get(grouping.bird or "", "")
            yield {"cell": own, "area": area, "bird": bird}, cell.responses


def note_origins(recorded: Rows, papers_areas: str) -> None:
    """It is said once for all the findings about recorded cells."""
    if not recorded:
        return
    areas = ", ".join(f"{n} in {area}" for area, n in Counter(x["area"] for x in recorded).items())
    birds = birds_of(recorded)
    units = f"The {len(birds)} birds are the units of their tests."
    if len(birds) == len(recorded):
        units = "Each counts as independent, as if it had a bird of its own."
    warn(f"The recorded cells' areas are: {areas}. The paper's were {papers_areas}. {units}")


def birds_of(recorded: Rows) -> list[list[int]]:
    """The places of each bird's cells. A cell whose bird is not known stands alone."""
    placed: list[Row] = [
        {"place": k, "bird": row.get("bird") or f"cell {k}"} for k, row in enumerate(recorded)
    ]
    return [[row["place"] for row in own] for own in groups_of(placed, "bird").values()]


def _table_near(path: Path) -> list[Path]:
    tables = tables_near(path)
    used = [each for each in tables if table_of_cells(each)][:1]
    for each in (each for each in tables if each not in used):
        reason = "a nearer table gives" if used else "it lacks the heading cell for"
        warn(f"{each}: is not used, since {reason} the cells' facts.")
    return used
