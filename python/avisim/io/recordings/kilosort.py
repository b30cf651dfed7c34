"""A folder of Kilosort and Phy: spike times in samples, their clusters, and their labels."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import column_key, comparable
from avisim.io.provenance import note_input
from avisim.io.recordings.onsets import continuous_cells, find_onset_table, given_onset_table
from avisim.io.recordings.records import Reading, Recording
from avisim.io.tables import SAMPLES, Table, find_table
from avisim.io.text import as_number_or_nan, read_text
from avisim.io.unknown_columns import account_for_rest

SPIKE_TIMES = "spike_times.npy"
# A later file's labels win.
_CLUSTER_TABLES = [
    "cluster_KSLabel.tsv",
    "cluster_info.tsv",
    "cluster_groups.csv",
    "cluster_group.tsv",
]
_IDS = ["cluster_id", "id"]
_SPELLINGS = {"group": "group", "kslabel": "KSLabel"}
_UNSORTED = "unsorted"


def read_kilosort(folder: Path, reading: Reading) -> list[Recording]:
    samples = _load(folder / SPIKE_TIMES, reading)
    if not reading.unit and (samples % 1).any():
        raise InputError(
            f"{folder / SPIKE_TIMES}: holds fractions, where samples are whole; give their unit "
            "with --unit (in Python, unit=)"
        )
    clusters = _clusters_of(folder, len(samples), reading)
    order = np.argsort(clusters, kind="stable")
    ids, firsts = np.unique(clusters[order], return_index=True)
    trains = np.split(samples[order].astype(float), firsts[1:])
    by_id = {str(int(each)): train for each, train in zip(ids, trains, strict=False)}
    wanted = _wanted_clusters(folder, list(by_id), reading)
    table = given_onset_table(reading) if reading.onsets else _onset_table_near(folder, reading)
    # Every cluster tells how long the recording is, so the unwanted ones go only now.
    cells = continuous_cells(
        folder, by_id, SAMPLES, table, reading, "Kilosort/Phy", _rate_of(folder, reading)
    )
    return [cell for cell in cells if cell.name in wanted]


def _load(path: Path, reading: Reading) -> Any:
    reading.files_used.add(path)
    note_input(path)
    try:
        values = np.asarray(np.load(path, allow_pickle=False))
    except Exception as error:  # NumPy raises many kinds for a damaged header.
        raise InputError(f"{path}: cannot be read ({error}); copy it again") from None
    if (
        values.dtype.kind not in "iuf"
        or not 0 < values.size == max(values.shape, default=0)
        or not np.isfinite(values).all()
    ):
        raise InputError(
            f"{path}: holds {values.dtype} in the shape {values.shape}; give one finite number "
            "for each spike"
        )
    return values.ravel()


def _clusters_of(folder: Path, n_spikes: int, reading: Reading) -> Any:
    path = folder / "spike_clusters.npy"
    if not path.exists():
        if not (folder / "spike_templates.npy").exists():
            raise InputError(f"{path}: is missing; copy it here from the sorter's folder")
        warn(f"{path}: is missing, so each template in spike_templates.npy is read as a cell.")
        path = folder / "spike_templates.npy"
    clusters = _load(path, reading)
    if len(clusters) != n_spikes or (clusters % 1).any():
        raise InputError(
            f"{path}: has {len(clusters)} values for the {n_spikes} spikes of {SPIKE_TIMES}; give "
            "a whole number for each, from the same sorting"
        )
    return clusters


def _rate_of(folder: Path, reading: Reading) -> float | None:
    """params.py is code, so it is searched and never run."""
    path = folder / "params.py"
    if not path.is_file():
        return None
    reading.files_used.add(path)
    found = re.findall(r"^sample_rate[ \t]*=([^#\n]*)", read_text(path), re.M)
    rate_hz = as_number_or_nan(found[-1].replace("_", "")) if found else 0
    if not rate_hz > 0 or "," in found[-1]:
        return None
    if reading.sample_rate_hz not in (None, rate_hz):
        warn(f"{path}: its {rate_hz:g} Hz gives way to the {reading.sample_rate_hz:g} Hz given.")
    return rate_hz


def _wanted_clusters(folder: Path, ids: list[str], reading: Reading) -> set[str]:
    """Noise is left out, unless the user chooses by label."""
    columns: dict[str, dict[str, str]] = {"group": {}}
    for path in (folder / name for name in _CLUSTER_TABLES if (folder / name).is_file()):
        reading.files_used.add(path)
        table = find_table(path, _is_cluster_header)
        if table is None:
            raise InputError(f"{path}: has no column cluster_id; save the clusters again in Phy")
        listed_ids = list(map(comparable, table.texts_of_first(_IDS)))
        for heading, texts in table.unread():
            given = {each: text for each, text in zip(listed_ids, texts, strict=True) if text}
            columns.setdefault(_SPELLINGS.get(column_key(heading), heading), {}).update(given)
    labels = columns.pop("KSLabel", {})
    # Once the user has labelled clusters in Phy, Kilosort's "good" does not stand for a review.
    reviewed = columns["group"]
    groups = {each: text.lower() for each, text in (reviewed or labels).items()}
    if labels and reading.meanings.selects_by("group"):
        passed = [each for each in ids if each not in groups and labels.get(each) == "good"]
        if not reviewed:
            warn(f"{folder}: has no labels from Phy, so --keep goes by Kilosort's automatic ones.")
        elif passed:
            warn(
                f"{folder}: Kilosort calls these clusters good, but they have no label from Phy, "
                f"and count as {_UNSORTED}: {listed(passed, 10)}. --keep KSLabel=good goes by "
                "Kilosort's labels."
            )
    columns["group"] = dict.fromkeys(ids, _UNSORTED) | groups
    if reading.meanings.selects_by("KSLabel"):
        columns["KSLabel"] = labels
    table = Table.of(
        folder,
        {"cluster_id": ids} | {name: map(each.get, ids) for name, each in columns.items()},
        reading.meanings,
    ).kept()
    by_group: dict[str, list[str]] = {}
    for each, group in zip(table.texts("cluster_id"), table.texts("group"), strict=True):
        by_group.setdefault(group, []).append(each)
    account_for_rest(table, "", cells=table.texts("cluster_id"))
    if not reading.meanings.selects_by("group"):
        if noise := by_group.pop("noise", []):
            warn(f"{folder}: the clusters labelled noise are left out: {listed(noise, 10)}.")
        for group in sorted(by_group.keys() - {"good"}):
            warn(
                f"{folder}: the clusters labelled {group} are read as cells: "
                f"{listed(by_group[group], 10)}. --keep group=good leaves them out."
            )
    return {each for members in by_group.values() for each in members}


def _is_cluster_header(keys: Collection[str]) -> bool:
    return len(keys) > 1 and ("clusterid" in keys or "id" in keys)


def _onset_table_near(folder: Path, reading: Reading) -> Table:
    for place in [folder, folder.resolve().parent]:
        files = [
            file
            for file in sorted(place.iterdir())
            if file.suffix.lower() in (".csv", ".tsv", ".txt") and file.name[0] != "."
        ]
        tables = [table for file in files if (table := _onsets_in(file, reading))]
        if len(tables) > 1:
            raise InputError(
                f"{folder}: has the tables of onsets {listed([str(t.path) for t in tables])}; "
                "choose one with --onsets (in Python, onsets=)"
            )
        if tables:
            warn(f"{folder}: the stimuli's onsets are taken from {tables[0].path}.")
            reading.files_used.add(Path(tables[0].path))
            return tables[0]
    raise InputError(
        f"{folder}: holds sorted spikes, but not when each stimulus was played; give a table with "
        "the headings stimulus and onset_s to --onsets (in Python, onsets=)"
    )


def _onsets_in(file: Path, reading: Reading) -> Table | None:
    try:
        return find_onset_table(file, reading)
    except InputError:
        return None
