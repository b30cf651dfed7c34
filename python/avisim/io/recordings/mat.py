"""Spikes in a MATLAB file: in cell arrays, struct arrays, a padded matrix or plain vectors.

Whatever the nesting, it is unrolled into a table with a row for each vector of spike times. A
variable that has one value for each element of an array becomes a column, and so does each index.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from avisim.checks import Floats
from avisim.errors import InputError, listed, warn
from avisim.io.leftovers import note_unused
from avisim.io.matlab import Opaque, read_mat
from avisim.io.meanings import Meanings
from avisim.io.recordings import headings
from avisim.io.recordings.grids import trains_of_grid
from avisim.io.recordings.records import Reading, Recording
from avisim.io.recordings.rows import SpikeRows, read_continuous, read_trials
from avisim.io.recordings.tidy import read_single_spikes
from avisim.io.tables import Table, unit_in
from avisim.io.text import LARGEST

_Variables = dict[str, Any]
_TIMES = frozenset([*headings.SPIKE_TIMES, "st", "toes"])
_OF_SPIKES = frozenset([*headings.CELLS, *headings.STIMULI, *headings.TRIALS])


def has_spikes(path: Path, meanings: Meanings) -> bool:
    """For a file that was only found in a folder, where a name such as t is no evidence."""
    if path.suffix.lower() != ".mat" or path.name.lower().endswith(".not.mat"):
        return False
    try:
        variables = _variables_of(path, meanings)
    except InputError:
        return False
    return any(_is_said(name, meanings) or _is_spikes(name, meanings) for name in variables)


def read_mat_spikes(path: Path, reading: Reading) -> list[Recording]:
    meanings = reading.meanings
    variables = _variables_of(path, meanings)
    meanings.see(variables)
    name = _spike_variable(path, variables, meanings)
    meanings.use(name)
    spikes = variables.pop(name)
    onsets = None if reading.onsets else _take_onsets(path, variables, spikes, meanings)
    continuous = onsets is not None or reading.onsets is not None
    unroller = _Unroller(path, name, meanings)
    rows = list(unroller.rows(spikes, variables, 1))
    if not rows:
        raise InputError(f"{path}: {name} is empty; give a vector of times for each trial")
    keys = dict.fromkeys(key for fields, _ in rows for key in fields)
    if unused := [each for each in variables if each not in keys and meanings.key_of(each)]:
        note_unused(path, "variable", unused)
    columns = {key: [fields.get(key) for fields, _ in rows] for key in keys}
    numbers = [str(number) for number in range(1, len(rows) + 1)]
    meant = set(map(meanings.key_of, keys))
    made_up = [key for key in keys if key not in variables]
    # The index of a plain list can only count its elements.
    if made_up == ["index1"] and not meanings.of("index1") and not meanings.selects_by("index1"):
        index = columns.pop("index1")
        if continuous and meant.isdisjoint(headings.CELLS):
            warn(f"{path}: each vector in {name} is read as a cell.")
            columns["cell"] = index
        elif meant.isdisjoint(_OF_SPIKES):
            warn(f"{path}: each vector in {name} is read as a trial of one stimulus.")
    table = Table.of(path, columns or {"index": numbers}, meanings, "variable", "element")
    found = SpikeRows(
        path,
        table,
        [times for _, times in rows],
        unit_in(meanings.of(name) or "") or unit_in(name),
        "MATLAB",
        None if unroller.by_spike else numbers,
        [*made_up, "index"],
    )
    if continuous:
        return read_continuous(found, reading, onsets)
    if unroller.by_spike:
        return read_single_spikes(found, reading)
    return read_trials(found, reading).recordings()


def _variables_of(path: Path, meanings: Meanings) -> _Variables:
    """A struct's fields count as variables, under as much of their names as is needed."""
    fields = _fields_of(read_mat(path))
    lasts = [names[-1] for names in fields]

    def heading_of(names: tuple[str, ...]) -> str:
        dotted = ".".join(names[-2:])
        telling = meanings.of(dotted) or meanings.selects_by(dotted)
        if lasts.count(names[-1]) > 1:
            return ".".join(names)
        return dotted if telling or meanings.key_of(dotted) in headings.ALL else names[-1]

    return {heading_of(names): value for names, value in fields.items()}


def _fields_of(value: Any) -> dict[tuple[str, ...], Any]:
    """Turns an array of structs into a cell array for each field."""
    if isinstance(value, dict):
        return {
            (name, *inner): each
            for name in value
            for inner, each in _fields_of(value[name]).items()
        }
    if not _is_cell(value):
        return {(): value}
    elements = list(map(_fields_of, value.flat))
    keys = dict.fromkeys(key for each in elements for key in each if key)
    if not keys:
        return {(): value}
    fields = {key: np.empty(value.shape, object) for key in keys}
    for key, cells in fields.items():
        for index, each in zip(np.ndindex(value.shape), elements, strict=True):
            cells[index] = each.get(key)
    return fields


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _length_of(value: Any) -> int | None:
    """None for what is no vector."""
    is_vector = isinstance(value, np.ndarray) and value.size == max(value.shape, default=1)
    return value.size if is_vector else None


def _single(value: Any) -> Any:
    while isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    return value


def _is_said(name: str, meanings: Meanings) -> bool:
    return bool(meanings.of(name)) and meanings.key_of(name) in _TIMES


def _is_spikes(name: str, meanings: Meanings) -> bool:
    key = meanings.key_of(name).replace("spk", "spike").replace("train", "time")
    return key.startswith("spike") and key in _TIMES


def _spike_variable(path: Path, variables: _Variables, meanings: Meanings) -> str:
    for candidates in (
        [name for name in variables if _is_said(name, meanings)],
        [name for name in variables if _is_spikes(name, meanings)],
        [name for name in variables if meanings.key_of(name) in _TIMES],
        list(variables),
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(
                f"{path}: say which of {listed(candidates, 20)} holds the spike times, with "
                "--column NAME=time_ms or NAME=time_s (in Python, columns=)"
            )
    raise InputError(f"{path}: holds no variables; save the spike times in it")


def _take_onsets(
    path: Path, variables: _Variables, spikes: Any, meanings: Meanings
) -> Table | None:
    """Onsets that do not go with the elements of `spikes` divide a continuous recording."""
    when = {*headings.ONSETS, *headings.STARTS}
    lengths = [
        _length_of(each) for name, each in variables.items() if meanings.key_of(name) in when
    ]
    length = next((each for each in lengths if each and each > 1), None)
    if length is None or length in np.shape(spikes):
        return None
    columns = {
        name: list(map(_single, variables.pop(name).flat))
        for name in list(variables)
        if _length_of(variables[name]) == length
    }
    for name in list(variables):
        if meanings.key_of(name) in headings.STIMULI and isinstance(variables[name], str):
            columns[name] = [variables.pop(name)] * length
    return Table.of(path, columns, meanings, "variable", "onset")


@dataclass
class _Unroller:
    """`by_spike` tells that vectors beside the times gave each spike its cell or its trial."""

    path: Path
    name: str
    meanings: Meanings
    by_spike: bool = field(default=False, init=False)

    def rows(
        self, value: Any, beside: _Variables, level: int
    ) -> Iterator[tuple[_Variables, Floats]]:
        """The columns and the times of each vector. The next index is named after `level`."""
        if _is_cell(value):
            yield from self._elements(value, beside, level)
            return
        times = self._numbers_of(value)
        if times.size and _length_of(times) is None:
            trains = trains_of_grid(f"{self.path}, {self.name}", times)
            cells = np.empty(len(trains), object)
            for place, train in enumerate(trains):
                cells[place] = train
            yield from self._elements(cells, beside, level)
            return
        times = times.ravel()
        singles = {name: _single(each) for name, each in beside.items()}
        fields = {k: v for k, v in singles.items() if not isinstance(v, np.ndarray | Opaque)}
        vectors = {k: v.ravel() for k, v in singles.items() if _length_of(v) == len(times) > 1}
        if _OF_SPIKES.isdisjoint(map(self.meanings.key_of, vectors)):
            yield fields, times[~np.isnan(times)]
            return
        self.by_spike = True
        for place, time in enumerate(times[:, None]):
            own = {name: _single(each[place]) for name, each in vectors.items()}
            yield fields | own, time[~np.isnan(time)]

    def _elements(
        self, cells: Any, beside: _Variables, level: int
    ) -> Iterator[tuple[_Variables, Floats]]:
        cells = cells.squeeze()
        aligned = {name: self._aligned(name, each, cells.shape) for name, each in beside.items()}
        for index in np.ndindex(cells.shape):
            own = {name: each[index] for name, each in aligned.items() if each is not None}
            own |= {f"index{level + axis}": place + 1 for axis, place in enumerate(index)}
            yield from self.rows(cells[index], beside | own, level + cells.ndim)

    def _aligned(self, name: str, value: Any, shape: tuple[int, ...]) -> Any:
        """The variable with a value for each element, or None if it does not go with them."""
        if not isinstance(value, np.ndarray) or not shape or not self.meanings.key_of(name):
            return None
        if value.squeeze().shape == shape:
            return value.squeeze()
        axes = [axis for axis, length in enumerate(shape) if length == _length_of(value)]
        if len(axes) > 1:
            raise InputError(
                f"{self.path}: {name} could go with the rows or the columns of {self.name}; give "
                f"it the same shape, or --column '{name}=ignore'"
            )
        if not axes:
            return None
        along = [length if axis in axes else 1 for axis, length in enumerate(shape)]
        return np.broadcast_to(value.reshape(along), shape)

    def _numbers_of(self, value: Any) -> Floats:
        if value is None or (isinstance(value, str) and not value):
            return np.empty(0)
        if isinstance(value, Opaque):
            raise InputError(
                f"{self.path}: {self.name} is a {value.kind}, which only MATLAB can open; save it "
                "as numbers, cells or a struct (see table2struct), or write it as CSV"
            )
        numbers = np.asarray(value)
        if (
            numbers.dtype.kind not in "iuf"
            or numbers.squeeze().ndim > 2
            or (abs(numbers.astype(float)) > LARGEST).any()
        ):
            raise InputError(
                f"{self.path}: {self.name} holds {numbers.dtype} in the shape {numbers.shape}; "
                "give finite spike times, in a vector for each trial"
            )
        return numbers.squeeze().astype(float)
