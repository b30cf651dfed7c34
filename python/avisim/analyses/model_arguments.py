"""Reads words that name a user's own cell, such as my_model.py:v_init=-70,gbar_kdr.axon=0.1."""

from pathlib import Path

from avisim.analyses.key_values import assignments, split_assignment, value_of
from avisim.data.cable_cell import CableCell, parameter_and_where
from avisim.errors import InputError, about
from avisim.io.hdf5_file import is_result
from avisim.io.model_files import MODEL_SUFFIXES, read_model_file
from avisim.io.names import is_file, is_folder
from avisim.store import hdf5
from avisim.store.cable_cells import KIND
from avisim.store.result import read_result

# Kilosort leaves this among its spikes.
_NO_MODEL = "params.py"
_STORE_CELLS = ("simulate", "inspect", "icx", "validate")
_OF_READING = ("soma", "cell", "trust")


def parts_of(word: str) -> tuple[Path, list[str]]:
    base, _, rest = (word, "", "") if is_file(word) or is_folder(word) else word.partition(":")
    return Path(base), [part for part in rest.split(",") if part]


def names_own_cell(word: str, *, in_results: bool = True) -> bool:
    path, parts = parts_of(word)
    if path.suffix in MODEL_SUFFIXES and not is_folder(path):
        return in_results or path.name != _NO_MODEL
    if not ((is_file(path) or is_folder(path)) and is_result(path)):
        return False
    try:
        with hdf5.open_result(path) as file:
            kind = file.attrs["kind"]
    except InputError:
        if in_results:
            raise
        return False
    if kind == "fit" and in_results:
        from avisim.store.fitted import fit_within  # It is slow to import.

        named = dict(part.partition("=")[::2] for part in parts).get("cell")
        return "cable_cells" in read_result(fit_within(path, named)[0]).data
    return kind in (KIND, *_STORE_CELLS * in_results)


class OwnCells:
    """Each file is read once, so that the cells made of it are variants which run side by side."""

    def __init__(self) -> None:
        self._read: dict[tuple[Path, str], CableCell] = {}

    def cell_of(self, word: str) -> tuple[str, CableCell]:
        """Its name, and the cell."""
        path, parts = parts_of(word)
        with about(f"cell {word!r}"):
            texts = {
                name: text for name, text in map(split_assignment, parts) if name in _OF_READING
            }
            changes = assignments(part for part in parts if split_assignment(part)[0] not in texts)
        if (key := (path, repr(sorted(texts.items())))) not in self._read:
            self._read[key] = _read(path, texts)
        cell = self._read[key]
        name = changes.pop("name", word if changes else texts.get("cell", cell.name))
        with about(f"cell {word!r}"):
            for given, value in changes.items():
                parameter, where = parameter_and_where(cell, given)
                cell = cell.replace({parameter: value}, where)
        return name, cell


def _read(path: Path, texts: dict[str, str]) -> CableCell:
    is_code = path.suffix in MODEL_SUFFIXES
    for name in texts.keys() - ({"soma"} if is_code else {"cell", "trust"}):
        other = "stored cell" if is_code else "model file"
        raise InputError(f"{path}: `{name}` is for a {other}; leave it out")
    if is_code:
        return read_model_file(path, texts.get("soma"))
    from avisim.store.fitted import read_cell  # It is slow to import.

    if not isinstance(trust := value_of(texts.get("trust", "false")), bool):
        raise InputError(f"{path}: trust is {texts['trust']!r}; give true or false")
    return read_cell(path, texts.get("cell"), trust=trust)
