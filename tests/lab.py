"""Writes synthetic recordings as labs keep them, and reads them back with their notes."""

import warnings
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import soundfile

import avisim as av


def write(path, text, encoding="utf-8"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text.encode(encoding))
    return Path(path)


def write_songs(folder="sounds", names=("songA", "songB")):
    """Tones of 500 ms."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    for place, name in enumerate(names, 1):
        tone = 0.1 * np.sin(2 * np.pi * 1000 * place * np.arange(10_000) / 20_000)
        soundfile.write(Path(folder, f"{name}.wav"), tone, 20_000)


def spikes_of(cell):
    pairs = zip(cell.stimuli, cell.spikes, strict=True)
    return {s.name: [train.round(6).tolist() for train in trials] for s, trials in pairs}


def read(path, **options):
    """The cells, and all the notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", av.AvisimWarning)
        cells = av.read_cells(path, **options)
    return cells, "\n".join(str(each.message) for each in caught)


def read_spikes(path, **options):
    cells, notes = read(path, **options)
    return {name: spikes_of(cell) for name, cell in cells.items()}, notes


def cell_array(values, shape=None):
    cells = np.empty(len(values), object)
    for place, value in enumerate(values):
        cells[place] = np.array(value, float) if isinstance(value, list) else value
    return cells.reshape(shape or (1, -1))


def write_mat_7_3(path, variables):
    """HDF5 behind a header, with arrays transposed and cells as references, as in MATLAB."""

    def store(group, name, value):
        if isinstance(value, str):
            data, kind = np.array([[ord(letter) for letter in value]], "u2"), "char"
        elif np.asarray(value).dtype == object:
            refs = file.require_group("#refs#")
            data, kind = np.empty(value.shape, h5py.ref_dtype), "cell"
            for index in np.ndindex(value.shape):
                data[index] = store(refs, f"{name}_{len(refs)}", value[index]).ref
        else:
            data, kind = np.atleast_2d(np.array(value, float)), "double"
        node = group.create_dataset(name, data=data.T if data.size else np.array(data.shape, "u8"))
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        if not data.size:
            node.attrs["MATLAB_empty"] = np.uint8(1)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return Path(path)


def write_nwb(path, units, change=None, **tables):
    """`units` and each table are rows. `change` may add to the file before it is written."""
    import pynwb

    file = pynwb.NWBFile("synthetic", "synthetic", datetime(2020, 1, 1, tzinfo=UTC))
    for name in [key for key in units[0] if key not in ("spike_times", "obs_intervals")]:
        if name != "waveform_mean":
            file.add_unit_column(name, name)
    for row in units:
        file.add_unit(**row)
    for name, rows in tables.items():
        table = pynwb.epoch.TimeIntervals(name=name, description=name)
        for column in [key for key in rows[0] if key not in ("start_time", "stop_time", "tags")]:
            table.add_column(column, column)
        for row in rows:
            table.add_interval(**row)
        if name in ("trials", "epochs", "invalid_times"):
            setattr(file, name, table)
        else:
            file.add_time_intervals(table)
    if change:
        change(file)
    with pynwb.NWBHDF5IO(path, "w") as store:
        store.write(file)
    return Path(path)


def write_kilosort(folder, samples_by_cluster, rate_hz=30_000, groups=None):
    Path(folder).mkdir(parents=True, exist_ok=True)
    samples = np.concatenate(list(samples_by_cluster.values())).astype("u8")
    clusters = np.repeat(list(samples_by_cluster), list(map(len, samples_by_cluster.values())))
    order = np.argsort(samples, kind="stable")
    np.save(Path(folder, "spike_times.npy"), samples[order, None])
    np.save(Path(folder, "spike_clusters.npy"), clusters[order].astype("i4"))
    if rate_hz:
        write(Path(folder, "params.py"), f"dat_path = 'raw.bin'\nsample_rate = {rate_hz}.\n")
    if groups:
        rows = "".join(f"{cluster}\t{group}\n" for cluster, group in groups.items())
        write(Path(folder, "cluster_group.tsv"), "cluster_id\tgroup\n" + rows)
    return Path(folder)
