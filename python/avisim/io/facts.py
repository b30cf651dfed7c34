"""Facts about cells, such as their area and bird, from tables and from the names of folders."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Meanings, as_text, column_key, comparable, fact_name
from avisim.io.names import absolute, is_file, printable
from avisim.io.patterns import PLACEHOLDER, matched
from avisim.io.tables import MISSING, Table, find_table

# Each cell's facts by their names. One that is not known is absent.
Facts = dict[str, dict[str, str]]
_NAME_HEADINGS = ["cell", "folder", "neuron", "unit", "cell id", "unit id", "cell name", "name"]


class KnownCell(NamedTuple):
    """Where a cell was read from, and the facts that its files give."""

    path: str = ""
    facts: Mapping[str, str] = {}


def read_facts(
    cells: Mapping[str, KnownCell], sources: Sequence[str | Path] | Mapping[str, object]
) -> tuple[Facts, list[str]]:
    """All facts, and the names of those from the sources. Those replace the files' own."""
    facts = {name: dict(cell.facts) for name, cell in cells.items()}
    given: dict[str, str] = {}
    for source in [sources] if isinstance(sources, Mapping) else sources:
        if isinstance(source, Mapping):
            subject, found = "facts", _of_table(_as_table(source), cells, facts)
        elif is_file(source):
            subject, found = str(source), _of_file(Path(source), cells, facts)
        else:
            subject, found = str(source), _of_pattern(str(source), cells)
        for name, own in found.items():
            for fact, value in own.items():
                if fact in given and facts[name].get(fact, value) != value:
                    raise InputError(
                        f"{subject}: gives {name} the {fact} {value!r}, but {given[fact]} gives "
                        f"{facts[name][fact]!r}; correct one"
                    )
            facts[name] |= own
        given |= {fact: subject for own in found.values() for fact in own}
    return facts, list(given)


def tables_near(folder: Path) -> list[Path]:
    """Files named cells.csv in the folder and the one above."""
    nearby = [folder, folder.resolve().parent]
    files = [file for each in nearby for file in sorted(each.glob("[Cc]ells.[Cc][Ss][Vv]"))]
    return list(filter(Path.is_file, files))


def table_of_cells(path: Path, other_keys: Iterable[str] = ()) -> Table | None:
    wanted = set(map(column_key, [*_NAME_HEADINGS, *other_keys]))
    return find_table(path, lambda keys: len(keys) > 1 and not wanted.isdisjoint(keys))


def names_in(table: Table) -> str | None:
    """The column that names the cells."""
    return table.first_of(_NAME_HEADINGS)


def _of_pattern(pattern: str, cells: Mapping[str, KnownCell]) -> Facts:
    if not PLACEHOLDER.search(pattern):
        raise InputError(
            f"--facts {pattern!r} is neither a file nor a pattern; give a table with a column "
            "cell, or a pattern such as '{area}/{bird}_*'"
        )
    found = {}
    for name, cell in cells.items():
        path = printable(absolute(Path(cell.path)).as_posix()) if cell.path else name
        # A cell may be one of a file's, or have the files of a folder.
        ends = [path, f"{path}/{name}", path.rpartition("/")[0], name]
        parts = next(filter(None, (matched(pattern, each) for each in ends)), {})
        found[name] = {fact_name(key): value for key, value in parts.items() if key != "cell"}
    if unmatched := [name for name, own in found.items() if not own]:
        example = cells[unmatched[0]].path or unmatched[0]
        if len(unmatched) == len(cells):
            raise InputError(f"--facts {pattern} fits no cell, such as {example}; check it")
        warn(f"--facts {pattern} does not fit {listed(unmatched)}, such as {example}.")
    return found


def _as_table(facts: Mapping[str, object]) -> Table:
    rows = [own for own in facts.values() if isinstance(own, Mapping)]
    if len(rows) < len(facts):
        raise InputError('facts must map each cell to its own, as in {"c1": {"area": "MLd"}}')
    names = dict.fromkeys(str(name) for own in rows for name in own)
    return Table.of(
        "facts", {"cell": list(facts)} | {k: [x.get(k) for x in rows] for k in names}, Meanings()
    )


def _of_file(path: Path, cells: Mapping[str, KnownCell], known: Facts) -> Facts:
    table = table_of_cells(path, {fact for own in known.values() for fact in own})
    if table is None:
        raise InputError(
            f"{path}: has no column cell beside a column of facts; head the cells' names `cell`"
        )
    return _of_table(table, cells, known)


def _of_table(table: Table, cells: Mapping[str, KnownCell], known: Facts) -> Facts:
    """A table without the cells' names may have a row for each value of a fact, such as a bird."""
    if key := names_in(table):
        subjects = table.texts(key)
        owners = _owners(cells)
    else:
        key = table.first_of(fact for own in known.values() for fact in own) or ""
        subjects, owners = table.texts(key), defaultdict(list)
        for name in (name for name, own in known.items() if key in own):
            owners[comparable(known[name][key])].append(name)
    columns = {fact_name(heading): table.texts(heading) for heading, _ in list(table.unread())}
    subjects = _joined_if_needed(subjects, columns, owners)
    found: Facts = {}
    for row, subject in enumerate(subjects):
        own = {
            k: x[row] for k, x in columns.items() if x[row].lower() not in MISSING and k != "cell"
        }
        for name in owners.get(comparable(subject), []):
            if name in found:
                _require_same(table.where(row), subject, found[name], own)
            found[name] = own
    if not found:
        raise InputError(
            f"{table.path}: names none of the cells, which are {listed(cells)}; it has "
            f"{listed(subjects) or 'no rows'}. Spell the names as the cells have them"
        )
    if lacking := [name for name in cells if name not in found]:
        warn(f"{table.path}: has no row for {listed(lacking)}.")
    if strangers := [
        each or "an empty name" for each in subjects if comparable(each) not in owners
    ]:
        warn(f"{table.path}: the rows of {listed(strangers)} are not used, as no cell has them.")
    return found


def _owners(cells: Mapping[str, KnownCell]) -> dict[str, list[str]]:
    """A cell answers to its name, and to that of its file or folder if no other cell does."""
    others = defaultdict(set)
    for name, cell in cells.items():
        path = PurePath(cell.path)
        for word in filter(None, [name.rpartition("/")[2], path.name, path.stem]):
            others[comparable(word)].add(name)
    return {word: list(own) for word, own in others.items() if len(own) == 1} | {
        comparable(name): [name] for name in cells
    }


def _joined_if_needed(
    subjects: list[str], columns: Mapping[str, list[str]], owners: Collection[str]
) -> list[str]:
    """Where each bird numbers its cells afresh, a cell is named as in bird/7."""
    joined = ([f"{a}/{b}" for a, b in zip(own, subjects, strict=True)] for own in columns.values())
    return max([subjects, *joined], key=lambda names: sum(comparable(x) in owners for x in names))


def _require_same(
    place: str, subject: str, earlier: Mapping[str, str], later: Mapping[str, str]
) -> None:
    for fact in (fact for fact in {**earlier, **later} if earlier.get(fact) != later.get(fact)):
        raise InputError(
            f"{place}: has {subject} again, with the {fact} {as_text(later.get(fact))!r} for "
            f"{as_text(earlier.get(fact))!r}; give it one row, or each cell a name of its own"
        )
    warn(f"{place}: has {subject} again, with the same facts. It counts once.")
