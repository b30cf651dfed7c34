"""Spike counts of ICcl neurons over ITD and ILD, from MAT files and from tables."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError, about, joined_notes, listed, warn
from avisim.icx.files.recordings import ITDS, TRIALS, itds_of, needed
from avisim.io.column_meanings import Meanings, column_key
from avisim.io.matlab import read_mat
from avisim.io.names import is_file, is_folder, printable
from avisim.io.row_filter import kept_rows
from avisim.io.tables import find_table
from avisim.io.unknown_columns import account_for_rest, note_unused
from avisim.support.checks import Floats

_NEURONS = ["neuron", "cell", "unit", "neuron_id", "cell_id", "unit_id"]
_ILDS = ["ild_db", "ild", "iid_db", "iid"]
_COUNTS = ["count", "counts", "spikes", "spike_count"]
_SHOWN = "neuron, itd_us, ild_db, count, trial"
_SUFFIXES = (".mat", ".csv", ".tsv", ".txt")
# Curves over level are saved like maps, with these letters for both, left and right ear as y.
_EARS = set(b"BLR")
_MOST_TRIALS = 100


@dataclass(frozen=True, eq=False)
class IcclRecording:
    """An entry is a trial, or a mean with its standard error."""

    name: str
    file: str
    itd_us: Floats
    ild_db: Floats
    count: Floats
    standard_error: Floats | None = None


class _OtherKindError(InputError):
    """The file holds something else, which in a folder is no fault."""


def read_iccl_recordings(
    paths: Sequence[Path], meanings: Meanings
) -> tuple[list[IcclRecording], dict[str, str]]:
    """The neurons of these files and folders, and why each file that failed did so."""
    known = [*_NEURONS, *ITDS, *_ILDS, *_COUNTS, *TRIALS]
    meanings.require_known(set(map(column_key, known)), _SHOWN)
    found: list[IcclRecording] = []
    failures: dict[str, str] = {}
    unused: dict[Path, list[str]] = {}
    with joined_notes():
        for path in {each.resolve(): each for each in _files_in(paths)}.values():
            try:
                if path not in paths and path.suffix.lower() not in _SUFFIXES:
                    raise _OtherKindError
                is_mat = path.suffix.lower() == ".mat"
                found += [_of_mat(path)] if is_mat else _of_table(path, meanings)
            except (InputError, OSError) as error:
                if isinstance(error, _OtherKindError) and path not in paths:
                    unused.setdefault(path.parent, []).append(path.name)
                else:
                    failures[printable(str(path))] = printable(str(error).removeprefix(f"{path}: "))
    given = listed(list(map(str, paths))) or "recordings"
    if not (found or failures):
        raise InputError(
            f"{given}: has no counts over ITD and ILD; give MAT files, or tables with the columns "
            "neuron, itd_us, ild_db and count"
        )
    for folder, names in unused.items():
        warn(f"{folder}: not used, for lack of counts over ITD and ILD: {listed(names, 2)}.")
    if found:
        meanings.require_used(given)
    uses = Counter(each.name for each in found)
    return [
        r if uses[r.name] == 1 else replace(r, name=f"{r.file}:{r.name}") for r in found
    ], failures


def _files_in(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if is_folder(path):
            for each in sorted(path.rglob("*")):
                hidden = any(part.startswith(".") for part in each.relative_to(path).parts)
                if not hidden and not each.is_dir():
                    yield each
        elif is_file(path):
            yield path
        else:
            raise InputError(f"{path}: there is no such file or folder; check the path")


def _of_mat(path: Path) -> IcclRecording:
    variables = read_mat(path)
    with about(path):
        is_map = {"x", "y"} <= variables.keys() and {"rawM", "mM"} & variables.keys()
        ilds = _numbers(variables, "y").ravel() if is_map else np.empty(0)
    if set(ilds) <= _EARS:
        raise _OtherKindError(
            "has no counts over ITD and ILD; give x (ITDs in µs), y (ILDs in dB), and rawM as "
            "(ILD, trial, ITD) or mM as (ILD, ITD)"
        )
    errors = None
    with about(path):
        itds = _numbers(variables, "x").ravel()
        shape = len(ilds), len(itds)
        means, sds = (
            _numbers(variables, name, shape) if name in variables else None for name in ("mM", "sM")
        )
        if "rawM" in variables:
            counts = _without_padding(path, _numbers(variables, "rawM", shape), means)
        else:
            assert means is not None
            counts, errors = means[:, None], _standard_errors(path, means, sds)
    if rest := sorted(variables.keys() - {"x", "y", "rawM", "mM", "sM"}):
        note_unused(path, "variable", rest)
    warn(f"{path}: the signs of ITD and ILD are not stated, and are taken as they stand.")
    # NaN pads the stimuli that have fewer trials.
    played = ~np.isnan(counts)
    rows, _, columns = np.nonzero(played)
    return IcclRecording(
        printable(path.stem),
        printable(str(path)),
        itds[columns],
        ilds[rows],
        counts[played],
        None if errors is None else errors[rows, columns],
    )


def _numbers(variables: dict[str, Any], name: str, shape: tuple[int, int] | None = None) -> Floats:
    """`shape` is that of the ILDs and ITDs, between which rawM has its trials."""
    value = variables[name]
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "buif":
        raise InputError(f"{name} does not hold real numbers; save it as a numeric array")
    is_raw = name == "rawM"
    # MATLAB drops a last axis of length 1.
    value = np.atleast_3d(value) if is_raw else value
    if shape and (value.shape[::2] if is_raw and value.ndim == 3 else value.shape) != shape:
        raise InputError(
            f"{name} has the shape {value.shape}, with {shape[0]} ILDs in y and {shape[1]} ITDs "
            f"in x; give it as (ILD, {'trial, ' * is_raw}ITD)"
        )
    return np.array(value, float)


def _without_padding(path: Path, counts: Floats, means: Floats | None) -> Floats:
    """A last round that was cut short may be filled up with zeros, which the means leave out."""
    if means is None or counts.shape[1] < 2:
        return counts
    total, n = np.nansum(counts, axis=1), (~np.isnan(counts)).sum(axis=1)
    differs = (n > 0) & ~np.isclose(total, n * means, rtol=1e-3)
    padded = differs & (counts[:, -1] == 0) & np.isclose(total, (n - 1) * means, rtol=1e-3)
    counts[:, -1][padded] = np.nan
    if padded.any():
        warn(f"{path}: {padded.sum()} zeros that end rawM are not in mM, and are left out.")
    if n_other := (differs & ~padded).sum():
        warn(f"{path}: mM is not the mean of rawM for {n_other} stimuli, and rawM is used.")
    return counts


def _standard_errors(path: Path, means: Floats, sds: Floats | None) -> Floats | None:
    """With the right number of trials, the sums of the counts and of their squares are whole."""
    if sds is not None and np.isfinite(sds[~np.isnan(means)]).all() and (sds > 0).any():
        n = np.arange(2, _MOST_TRIALS + 1)[:, None]
        mean, sd = means[sds > 0], sds[sds > 0]
        sums = np.array([n * mean, n * mean**2 + (n - 1) * sd**2])
        shares = (np.abs(sums - sums.round()) < 1e-4).all(axis=0).mean(axis=1)
        if shares.max() > 0.4:
            trials = int(n[shares.argmax(), 0])
            warn(f"{path}: has no rawM, so mM is fitted; it and sM imply {trials} trials.")
            return sds / np.sqrt(trials)
    warn(f"{path}: has no rawM, so mM is fitted, and its noise is unknown.")
    return None


def _is_header(keys: Collection[str]) -> bool:
    kinds = ITDS, _ILDS, _COUNTS
    return sum(any(column_key(name) in keys for name in names) for names in kinds) >= 2


def _of_table(path: Path, meanings: Meanings) -> list[IcclRecording]:
    whole = find_table(path, _is_header, meanings)
    if whole is None or not whole.rows:
        raise _OtherKindError(
            "has no table of counts; give the columns neuron, itd_us, ild_db and count, or say "
            "what yours mean with --column NAME=MEANING"
        )
    table = kept_rows(whole)
    itd_us = itds_of(table)
    ild_db, count = table.numbers([needed(table, _ILDS), needed(table, _COUNTS)], np.nan)
    parts = table.identifiers(_NEURONS).values() or [[printable(path.stem)] * len(count)]
    names = ["/".join(each) for each in zip(*parts, strict=True)]
    if "" in names:
        raise InputError(f"{table.where(names.index(''))}: names no neuron; name one in every row")
    table.identifiers(TRIALS)
    # A column such as the level matters even if it changes only from one stimulus to the next.
    account_for_rest(table, _SHOWN, names, cells=names)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return [
        IcclRecording(name, printable(str(path)), itd_us[own], ild_db[own], count[own])
        for name, own in rows.items()
    ]
