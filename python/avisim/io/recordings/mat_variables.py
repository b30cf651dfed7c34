"""A MATLAB file's variables by name: which holds the spike times, and which divide them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import Meanings
from avisim.io.matlab import Opaque, read_mat
from avisim.io.recordings import headings
from avisim.io.recordings.grids import doubt_of_grid
from avisim.io.recordings.records import Reading
from avisim.io.recordings.trains import FEWEST_TO_JUDGE, Doubt, doubt_of_values, even_step
from avisim.io.tables import Table, unit_in
from avisim.io.text import LARGEST, MS_PER_UNIT
from avisim.support.checks import Floats

Variables = dict[str, Any]
_TIMES = frozenset([*headings.SPIKE_TIMES, "st", "toes"])
_WHEN = frozenset([*headings.ONSETS, *headings.STARTS])
_OF_TRIALS = headings.ALL - {*headings.CELLS, *headings.SPIKE_TIMES}
_SAY_WHICH = "--column NAME=time_ms or NAME=time_s (in Python, columns=)"
# Onsets that are spread over less than this may as well be delays within their trials.
_SHORTEST_SESSION_MS = 5000


def variables_of(path: Path, meanings: Meanings) -> Variables:
    """A struct's fields count as variables, under as much of their names as is needed."""
    content = read_mat(path)
    fields = _fields_of(content) if content else {}
    lasts = Counter(names[-1] for names in fields)

    def heading_of(names: tuple[str, ...]) -> str:
        dotted = ".".join(names[-2:])
        telling = meanings.of(dotted) or meanings.selects_by(dotted)
        if lasts[names[-1]] > 1:
            return ".".join(names)
        return dotted if telling or meanings.key_of(dotted) in headings.ALL else names[-1]

    return {heading_of(names): value for names, value in fields.items()}


def _fields_of(value: Any) -> dict[tuple[str, ...], Any]:
    """Turns an array of structs into a cell array for each field."""
    if isinstance(value, dict) and value:
        return {
            (name, *inner): each
            for name in value
            for inner, each in _fields_of(value[name]).items()
        }
    if not is_cell(value):
        return {(): None if isinstance(value, dict) else value}
    elements = list(map(_fields_of, value.flat))
    # An empty element among structs is only a gap.
    keys = dict.fromkeys(key for each in elements for key in each if key or np.size(each[key]))
    if not any(keys):
        return {(): value}
    fields = {key: np.empty(value.shape, object) for key in keys}
    for key, cells in fields.items():
        for index, each in zip(np.ndindex(value.shape), elements, strict=True):
            cells[index] = each.get(key)
    return fields


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_numeric(value: Any) -> bool:
    """Whether it is a vector or a matrix of numbers, which are finite or NaN."""
    return (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "iuf"
        and value.squeeze().ndim <= 2
        and not (abs(value.astype(float, copy=False)) > LARGEST).any()
    )


def length_of(value: Any) -> int | None:
    """None for what is no vector."""
    is_vector = isinstance(value, np.ndarray) and value.size == max(value.shape, default=1)
    return value.size if is_vector else None


def single(value: Any) -> Any:
    while isinstance(value, np.ndarray) and value.size == 1:
        value = value.flat[0]
    return value


def is_named_as_spikes(name: str, meanings: Meanings) -> bool:
    """By the user or by the file. A name such as t is no evidence."""
    key = meanings.key_of(name).replace("spk", "spike").replace("train", "time")
    return _is_said(name, meanings) or (key.startswith("spike") and key in _TIMES)


def _is_said(name: str, meanings: Meanings) -> bool:
    return bool(meanings.of(name)) and meanings.key_of(name) in _TIMES


def spike_variable(path: Path, variables: Variables, meanings: Meanings) -> str:
    """The one with the likeliest name, among those whose numbers can be spike times."""
    if not variables:
        raise InputError(f"{path}: holds no variables; save the spike times in it")
    said = [name for name in variables if _is_said(name, meanings)]
    named = [name for name in variables if is_named_as_spikes(name, meanings)]
    usual = [name for name in variables if meanings.key_of(name) in _TIMES]
    doubts = {name: doubt_of(name, variables, meanings) for name in ([] if said else named + usual)}
    for names in (said, named, usual, [] if doubts else list(variables)):
        candidates = [name for name in names if not doubts.get(name)]
        if len(candidates) > 1:
            raise InputError(
                f"{path}: say which of {listed(candidates, 20)} holds the spike times, with "
                + _SAY_WHICH
            )
        if candidates:
            return candidates[0]
    name, doubt = next((name, doubt) for name, doubt in doubts.items() if doubt)
    others = [each for each in variables if each not in doubts]
    raise InputError(
        f"{path}, {name}: {doubt.finding}; {doubt.cure}"
        + (f". If one of {listed(others, 20)} holds them, say so with {_SAY_WHICH}" * bool(others))
    )


def doubt_of(name: str, variables: Variables, meanings: Meanings) -> Doubt | None:
    """What a vector or a matrix is in place of spike times, if that is plain."""
    value = variables[name]
    if isinstance(value, Opaque):
        return Doubt(f"is {value.kind}", value.cure)
    if not is_numeric(value):
        return None
    numbers = value.squeeze().astype(float)
    if numbers.ndim == 2:
        return doubt_of_grid(numbers)
    numbers = numbers[~np.isnan(numbers)]
    beside = [
        other
        for other, each in variables.items()
        if other != name and len(numbers) in getattr(each, "shape", ())
    ]
    if any(meanings.key_of(other) in headings.ALL - _TIMES for other in beside):
        return None
    if beside and not is_named_as_spikes(name, meanings) and even_step(numbers, FEWEST_TO_JUDGE):
        return Doubt(f"rises in equal steps, so it seems to be the time axis of {listed(beside)}")
    doubt = doubt_of_values([numbers])
    return doubt if doubt and doubt.sure else None


def require_open(path: Path, variables: Variables, meanings: Meanings) -> None:
    """Without its stimuli or its onsets, a file's trials would be merged or shifted."""
    for name, value in variables.items():
        if meanings.key_of(name) in headings.ALL - _TIMES or meanings.selects_by(name):
            for each in _leaves(value):
                if isinstance(each, Opaque):
                    raise InputError(
                        f"{path}, {name}: is {each.kind}; {each.cure}, or do without it with "
                        f"--column '{name}=ignore'"
                    )


def _leaves(value: Any) -> Iterator[Any]:
    if is_cell(value):
        for each in value.flat:
            yield from _leaves(each)
    else:
        yield value


def take_onsets(path: Path, variables: Variables, name: str, reading: Reading) -> Table | None:
    """Removes the onsets that divide a whole recording, with what goes with them.

    `name` is the variable of the spikes.
    """
    meanings, spikes = reading.meanings, variables[name]
    when = (each for each in variables if meanings.key_of(each) in _WHEN)
    onsets = next((each for each in when if (length_of(variables[each]) or 0) > 1), None)
    if onsets is None:
        return None
    length = variables[onsets].size
    taken = [each for each in variables if each != name and length_of(variables[each]) == length]
    if length in np.shape(spikes):
        if not _outlast_trials(path, variables, name, onsets, reading):
            return None
        taken = [each for each in taken if meanings.key_of(each) not in headings.CELLS]
        for each in [each for each in taken if meanings.key_of(each) not in {*_OF_TRIALS, ""}]:
            raise InputError(
                f"{path}: {each} has {length} values, and so could go with {name} or with "
                f"{onsets}; say what it means, as in --column '{each}=cell', '{each}=stimulus' or "
                f"'{each}=ignore'"
            )
    columns = {each: list(map(single, variables.pop(each).flat)) for each in taken}
    for each in list(variables):
        if meanings.key_of(each) in headings.STIMULI and isinstance(variables[each], str):
            columns[each] = [variables.pop(each)] * length
    return Table.of(path, columns, meanings, "variable", "onset")


def _outlast_trials(
    path: Path, variables: Variables, name: str, onsets_name: str, reading: Reading
) -> bool:
    """With as many vectors as onsets, whether the vectors are whole recordings, and not trials."""
    meanings = reading.meanings
    if meanings.of("index1") and not meanings.of("index2"):
        return meanings.key_of("index1") in headings.CELLS
    onsets = np.array(list(map(single, variables[onsets_name].flat)), object)
    if not all(isinstance(each, float | np.floating | np.integer) for each in onsets):
        return False
    units = [unit_in(meanings.of(each) or "") or unit_in(each) for each in (name, onsets_name)]
    lengths_ms = MS_PER_UNIT | {"samples": 1000 / (reading.sample_rate_hz or np.nan)}
    own, other = (
        lengths_ms.get(each or "", np.nan) for each in (reading.unit or units[0], units[1])
    )
    # A time without a unit is taken to have the other's, or else ms.
    own_ms, onset_ms = np.nan_to_num(
        [other if np.isnan(own) else own, own if np.isnan(other) else other], nan=1
    )
    ordered = onset_ms * np.sort(onsets.astype(float))
    if not (np.diff(ordered) > 0).all():
        return False
    # How many onsets have passed at each spike.
    passed = [np.searchsorted(ordered, own_ms * each) for each in _vectors(variables[name])]
    widest = max(map(np.ptp, passed), default=0)
    most_last = 2 * sum(each.max() > 0.75 * len(onsets) for each in passed) > len(passed)
    if not widest or (not most_last and widest <= len(onsets) / 2):
        return False
    if np.ptp(ordered) < _SHORTEST_SESSION_MS:
        if not (np.diff(onsets) > 0).all():
            return False
    elif most_last:
        return True
    raise InputError(
        f"{path}: {name} has as many vectors as {onsets_name} has values, so each could be a trial "
        "or a cell; say which with --column index1=trial or index1=cell (in Python, columns=)"
    )


def _vectors(value: Any) -> Iterator[Floats]:
    """The times in each vector or row that has any."""
    for leaf in filter(is_numeric, _leaves(value)):
        rows = np.atleast_2d(leaf.squeeze()).astype(float)
        yield from (times for row in rows if len(times := row[(row != 0) & ~np.isnan(row)]))


def unpack_wave_clus(path: Path, variables: Variables, meanings: Meanings) -> Variables | None:
    """Removes the cluster and the time of each spike, if Wave_clus sorted this file."""
    if not is_wave_clus(variables, meanings):
        return None
    clusters, times_ms = variables.pop("cluster_class").astype(float).T
    kept = clusters != 0
    if meanings.selects_by("cluster"):
        kept[:] = True
    elif not kept.any():
        raise InputError(
            f"{path}: all its spikes are in Wave_clus's cluster 0, which is unsorted; sort them, "
            "or read them with --keep cluster=0"
        )
    elif not kept.all():
        warn(
            f"{path}: the {(~kept).sum():,} unsorted spikes of Wave_clus's cluster 0 are left out. "
            "--keep cluster=0 reads them."
        )
    return {"spike_times_ms": times_ms[kept], "cluster": clusters[kept]}


def is_wave_clus(variables: Variables, meanings: Meanings) -> bool:
    found = variables.get("cluster_class", np.empty(0))
    others_said = any(_is_said(name, meanings) for name in variables)
    return is_numeric(found) and found.shape[1:] == (2,) and not others_said
