"""Which files are one cell's. Names decide, so the grouping is known before any is read."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from avisim.errors import InputError, listed, warn
from avisim.io.clamp import OWN_SUFFIXES
from avisim.io.clamp.choice import is_named
from avisim.io.clamp.current_files import CHANNEL_WAVE, named_as_its_current
from avisim.io.hdf5_file import is_result
from avisim.io.names import absolute, is_file, printable
from avisim.io.patterns import matched
from avisim.io.tables import find_table
from avisim.io.unknown_columns import account_for_rest

# Those of Neo's formats in which patch-clamp programs save.
NEO_SUFFIXES = (".axgd", ".axgx", ".edr", ".wcp", ".smr", ".smrx", ".nix", ".h5", ".pxp", ".mat")
_CELL = "{cell}"
_FILE_HEADINGS = ("file", "filename", "path", "recording")
# The start of a wave's name up to the last word that ends in a digit, or else its first word.
_CELL_OF_WAVE = re.compile(r".*\d(?=[\W_])|[^\W_]*(?=[\W_])|", re.DOTALL)


def files_by_cell(
    paths: Sequence[Path], group: str | None, current: Path | None
) -> dict[str, list[Path]]:
    """`group` is a table of cells and files, or a pattern. docs/clamp-features.md has the rules."""
    table = Path(group) if group is not None and is_file(group) else None
    if group is not None and not table and group.count(_CELL) != 1:
        raise InputError(
            f"--group {group!r} is neither a file nor a pattern; give a table with the columns "
            f"cell and file, or a pattern with one {_CELL}, such as '{_CELL}_*'"
        )
    roots = _recordings_below(paths, {each.resolve() for each in (table, current) if each})
    currents = _currents_of(list(roots))
    apart = {current for own in currents.values() for current in own}
    files = [path for path in roots if path not in apart]
    if table:
        names = _by_table(table, files, apart)
    elif group:
        names = _by_pattern(group, files)
    else:
        names = _by_place({path: roots[path] for path in files})
    if left := [str(path) for path in files if path not in names]:
        if not names:
            raise InputError(f"--group {group} fits no file, such as {left[0]}; check it")
        warn(f"{listed(left)}: is not used, since --group gives it no cell.")
    cells: dict[str, list[Path]] = defaultdict(list)
    for path, name in names.items():
        cells[printable(name)] += [path, *currents[path]]
    return {name: cells[name] for name in sorted(cells, key=_by_numbers)}


def files_below(folder: Path) -> Iterator[Path]:
    """In the order of their numbers, without hidden files and avisim's own results."""
    seen = set()
    for place, folders, files in os.walk(folder, onerror=_note_unreadable, followlinks=True):
        here = Path(place)
        if here.resolve() in seen or is_result(here):
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = _in_order(folders)
        yield from (here / name for name in _in_order(files))


def _note_unreadable(error: OSError) -> None:
    warn(f"{error.filename}: is not used, since it cannot be opened ({error.strerror}).")


def _in_order(names: Sequence[str]) -> list[str]:
    return sorted((name for name in names if not name.startswith(".")), key=_by_numbers)


def _by_numbers(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name), name


def _recordings_below(paths: Sequence[Path], named: set[Path]) -> dict[Path, Path]:
    """Each file, with the folder that it was found from. Those `named` by a flag are none."""
    roots, others = {}, []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: is neither a file nor a folder; check the path")
        if not path.is_dir():
            roots[path] = path.parent
            continue
        for file in files_below(path):
            if not _may_be_recording(file):
                others.append(str(file))
            elif file.resolve() not in named:
                roots[file] = path
    if not roots:
        raise InputError(
            f"{listed(list(map(str, paths)))}: holds no current-clamp files; give ABF, NWB, Igor "
            "or text files, or a folder of them"
        )
    if others:
        warn(f"{listed(others)}: is not used, since it is in no format of current clamp.")
    return roots


def _may_be_recording(path: Path) -> bool:
    # Neurolucida's reconstructions share their ending with exported traces.
    if path.suffix.lower() == ".asc" and is_file(path):
        with suppress(OSError), path.open("rb") as file:
            return not re.search(rb"(?m)^[ \t]*\(", file.read(4096))
    return path.suffix.lower() in {*OWN_SUFFIXES, *NEO_SUFFIXES} - {""}


def _currents_of(files: Sequence[Path]) -> dict[Path, list[Path]]:
    known = set(files)
    return {path: [each for each in named_as_its_current(path) if each in known] for path in files}


def _by_place(roots: dict[Path, Path]) -> dict[Path, str]:
    places = {path: _place_of(path, absolute(root)) for path, root in roots.items()}
    n_loose = Counter(place.parent for place in set(places.values()))
    for path, place in places.items():
        # Waves that are all that a folder holds are named by it.
        if CHANNEL_WAVE.fullmatch(path.name) and absolute(path).parent == place.parent:
            places[path] = place.parent if n_loose[place.parent] == 1 else place
    inner = defaultdict(set)
    for path, place in places.items():
        inner[place].add(path.parent)
    if pooled := [place.name for place, folders in inner.items() if len(folders) > 1]:
        warn(
            f"{listed(pooled)}: its folders are all taken for one cell's. If each is a cell, add "
            f"--group '{_CELL}/*'."
        )
    short = {place: _stem_of(place) for place in inner}
    counts = Counter(short.values())
    top = os.path.commonpath([place.parent for place in inner])
    return {
        path: short[place] if counts[short[place]] == 1 else place.relative_to(top).as_posix()
        for path, place in places.items()
    }


def _place_of(path: Path, root: Path) -> Path:
    """Its subfolder, or else itself. An Igor wave is only a sweep, and goes with its like."""
    first, *below = absolute(path).relative_to(root).parts
    if not below and (wave := CHANNEL_WAVE.fullmatch(first)):
        start = _CELL_OF_WAVE.match(wave[1])
        return root / ((start and start[0]) or "waves")
    return root / first


def _stem_of(place: Path) -> str:
    return Path(place.name.removesuffix(".gz")).stem if place.is_file() else place.name


def _by_pattern(pattern: str, files: Sequence[Path]) -> dict[Path, str]:
    found = {path: matched(pattern, absolute(path).as_posix(), greedy=True) for path in files}
    return {path: parts["cell"] for path, parts in found.items() if parts}


def _by_table(source: Path, files: Sequence[Path], currents: set[Path]) -> dict[Path, str]:
    table = find_table(
        source, lambda keys: "cell" in keys and any(x in keys for x in _FILE_HEADINGS)
    )
    if table is None:
        raise InputError(f"{source}: has no columns `cell` and `file`; head them so")
    cells, words = table.texts("cell"), table.texts_of_first(_FILE_HEADINGS)
    account_for_rest(table, "cell or file")
    names: dict[Path, str] = {}
    absent = []
    for row, (cell, word) in enumerate(zip(cells, words, strict=True)):
        if not cell or not Path(word).name:
            raise InputError(f"{table.where(row)}: lacks its cell or its file; fill it in")
        own = [path for path in files if is_named(path, word)]
        if not own and not any(is_named(path, word) for path in currents):
            absent.append(word)
        if len({path.parent for path in own}) > 1 and not re.search(r"[*?]", word):
            raise InputError(
                f"{table.where(row)}: {word} could be {own[0]} or {own[-1]}; add its folder"
            )
        for path in own:
            if names.setdefault(path, cell) != cell:
                raise InputError(
                    f"{table.where(row)}: {path} is given to {names[path]} and to {cell}; give it "
                    "one cell"
                )
    if absent:
        warn(f"{source}: {listed(absent)} is not among the recordings.")
    return names
