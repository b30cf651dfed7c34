"""Spikes in a MATLAB file: in cell arrays, struct arrays, a padded matrix or plain vectors.

Whatever the nesting, it is unrolled into a table with a row for each vector of spike times. A
variable that has one value for each element of an array becomes a column, and so does each index.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.column_meanings import Meanings
from avisim.io.matlab import Opaque, cells_of
from avisim.io.recordings import headings
from avisim.io.recordings.grids import trains_of_grid
from avisim.io.recordings.mat_variables import (
    Variables,
    doubt_of,
    is_cell,
    is_named_as_spikes,
    is_numeric,
    is_wave_clus,
    length_of,
    require_open,
    single,
    spike_variable,
    take_onsets,
    unpack_wave_clus,
    variables_of,
)
from avisim.io.recordings.records import Reading, Recording
from avisim.io.recordings.rows import SpikeRows, Spikes, read_continuous, read_trials
from avisim.io.recordings.tidy import read_single_spikes
from avisim.io.tables import Table, unit_in
from avisim.io.unknown_columns import note_unused
from avisim.support.checks import Floats

_OF_SPIKES = frozenset([*headings.CELLS, *headings.STIMULI, *headings.TRIALS])


class _Vector(NamedTuple):
    """`fields` go with all its times. If `of_spikes` has a value for each, each makes a row."""

    times: Floats
    fields: Variables
    of_spikes: Variables

    @property
    def spikes(self) -> Spikes:
        if self.of_spikes:
            return Spikes.one_a_row(self.times)
        return Spikes.of([self.times[~np.isnan(self.times)]])

    def column(self, key: str) -> Iterator[Any]:
        if key in self.of_spikes:
            return map(single, self.of_spikes[key])
        return repeat(self.fields.get(key), len(self.times) if self.of_spikes else 1)


def has_spikes(path: Path, meanings: Meanings) -> bool:
    """For a file that was only found in a folder."""
    if path.suffix.lower() != ".mat" or path.name.lower().endswith(".not.mat"):
        return False
    try:
        variables = variables_of(path, meanings)
    except InputError:
        return False
    named = [name for name in variables if is_named_as_spikes(name, meanings)]
    # Wave_clus also saves the shapes before it sorts them.
    unsorted = {"index", "spikes"} <= variables.keys() and doubt_of("spikes", variables, meanings)
    return is_wave_clus(variables, meanings) or (bool(named) and not unsorted)


def read_mat_spikes(path: Path, reading: Reading) -> list[Recording]:
    meanings = reading.meanings
    variables = variables_of(path, meanings)
    meanings.see(variables)
    require_open(path, variables, meanings)
    if sorted_spikes := unpack_wave_clus(path, variables, meanings):
        if not reading.onsets:
            raise InputError(
                f"{path}: holds spikes that Wave_clus sorted, but not when each stimulus was "
                "played; give a table with the headings stimulus and onset_s to --onsets (in "
                "Python, onsets=)"
            )
        _note_unused(path, variables, meanings)
        variables = sorted_spikes
    name = spike_variable(path, variables, meanings)
    meanings.use(name)
    onsets = None if reading.onsets else take_onsets(path, variables, name, reading)
    continuous = onsets is not None or reading.onsets is not None
    spikes = variables.pop(name)
    vectors = list(_Unroller(path, name, meanings).vectors(spikes, variables, variables, 1))
    if not vectors:
        raise InputError(f"{path}: {name} is empty; give a vector of times for each trial")
    keys = dict.fromkeys(key for each in vectors for key in [*each.fields, *each.of_spikes])
    _note_unused(path, [each for each in variables if each not in keys], meanings)
    columns: dict[str, Iterable[Any]] = {
        key: chain(*[each.column(key) for each in vectors]) for key in keys
    }
    by_spike = any(each.of_spikes for each in vectors)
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
    numbers = [str(number) for number in range(1, len(vectors) + 1)]
    found = SpikeRows(
        path,
        Table.of(path, columns or {"index": numbers}, meanings, "variable", "element"),
        Spikes(*map(np.concatenate, zip(*(each.spikes for each in vectors), strict=True))),
        unit_in(meanings.of(name) or "") or unit_in(name),
        "Wave_clus" if sorted_spikes else "MATLAB",
        None if by_spike else numbers,
        [*made_up, "index"],
        named=is_named_as_spikes(name, meanings),
    )
    if continuous:
        return read_continuous(found, reading, onsets)
    if by_spike:
        return read_single_spikes(found, reading)
    return read_trials(found, reading).recordings()


def _note_unused(path: Path, names: Collection[str], meanings: Meanings) -> None:
    if unused := list(filter(meanings.key_of, names)):
        note_unused(path, "variable", unused)


@dataclass
class _Unroller:
    path: Path
    name: str
    meanings: Meanings

    def vectors(
        self, value: Any, beside: Variables, own: Collection[str], level: int
    ) -> Iterator[_Vector]:
        """The next index is named after `level`.

        Only the variables in `own` belong to this very element. Any other is as long as its times
        by chance.
        """
        if not is_cell(value):
            times = self._numbers_of(value)
            if not times.size or length_of(times):
                yield self._vector(times.ravel(), beside, own)
                return
            value = cells_of(trains_of_grid(f"{self.path}, {self.name}", times))
        cells = value.squeeze()
        aligned = {name: self._aligned(name, each, cells.shape) for name, each in beside.items()}
        for index in np.ndindex(cells.shape):
            inner = {name: each[index] for name, each in aligned.items() if each is not None}
            inner |= {f"index{level + axis}": place + 1 for axis, place in enumerate(index)}
            yield from self.vectors(
                cells[index], beside | inner, inner if index else own, level + cells.ndim
            )

    def _vector(self, times: Floats, beside: Variables, own: Collection[str]) -> _Vector:
        singles = {name: single(each) for name, each in beside.items()}
        fields = {k: v for k, v in singles.items() if not isinstance(v, np.ndarray | Opaque)}
        vectors = {k: singles[k].ravel() for k in own if length_of(singles[k]) == len(times) > 1}
        labelled = not _OF_SPIKES.isdisjoint(map(self.meanings.key_of, vectors))
        return _Vector(times, fields, vectors if labelled else {})

    def _aligned(self, name: str, value: Any, shape: tuple[int, ...]) -> Any:
        """The variable with a value for each element, or None if it does not go with them."""
        if not isinstance(value, np.ndarray) or not shape or not self.meanings.key_of(name):
            return None
        if value.squeeze().shape == shape:
            return value.squeeze()
        axes = [axis for axis, length in enumerate(shape) if length == length_of(value)]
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
            raise InputError(f"{self.path}, {self.name}: is {value.kind}; {value.cure}")
        if not is_numeric(numbers := np.asarray(value)):
            raise InputError(
                f"{self.path}: {self.name} holds {numbers.dtype} in the shape {numbers.shape}; "
                "give finite spike times, in a vector for each trial"
            )
        return numbers.squeeze().astype(float)
