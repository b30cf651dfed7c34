"""Writes synthetic Axon, Igor and NWB files, field by field."""

import struct
from pathlib import Path

import numpy as np

STEP, RAMP, PULSES, TRIANGLES, COSINES, BIPHASIC = 1, 2, 3, 4, 5, 7


def packed(size, fields):
    """`fields` has a struct format and its values for each place."""
    record = bytearray(size)
    for at, (form, *values) in fields.items():
        struct.pack_into("<" + form, record, at, *values)
    return record


def epoch(shape, level, duration, more_level=0, more_duration=0, period=0, width=0):
    return shape, level, more_level, duration, more_duration, period, width


def output(unit="pA", holding=0, epochs=(), stimulus=None, fields=None):
    """`stimulus` is a file's name, scale, offset, episode and signal."""
    return unit, holding, epochs, stimulus, fields or {}


def write_abf2(path, inputs, outputs, protocol=None, lists=(), sections=None, minor=6, editor=""):
    """At 2 kHz. An input is a name, a unit and sweeps. A list is a DAC, parameter, repeat, text."""
    strings = []

    def index(text):
        strings.append(text.encode("latin-1"))
        return len(strings)

    def dac(number, unit, holding, epochs, stimulus, fields):
        own = {0: ("h", number), 12: ("f", holding)}
        own |= {24: ("ii", index(f"Cmd {number}"), index(unit)), 40: ("hh", bool(epochs), 1)}
        if stimulus:
            own |= {40: ("hh", 1, 2), 46: ("ffih", *stimulus[1:]), 118: ("i", index(stimulus[0]))}
        return packed(256, own | fields)

    sweeps = [np.column_stack(each) for each in zip(*(x[2] for x in inputs), strict=True)]
    settings = {0: ("hf", 5, 500), 22: ("i", sweeps[0].size), 30: ("ii", len(sweeps), 1)}
    gains = {28: ("f", 1), 40: ("f", 1), 48: ("f", 1)}
    records = {
        76: [packed(512, settings | {110: ("ffii", 10, 10, 2**15, 2**15)} | (protocol or {}))],
        92: [
            packed(128, {0: ("h", k), 74: ("ii", index(name), index(unit))} | gains)
            for k, (name, unit, _) in enumerate(inputs)
        ],
        108: [dac(k, *each) for k, each in enumerate(outputs)],
        156: [
            packed(48, {0: ("hhhffiiii", place, k, *row)})
            for k, each in enumerate(outputs)
            for place, row in enumerate(each[2])
        ],
        172: [packed(64, {0: ("h2xhhi", *each[:3], index(each[3]))}) for each in lists],
        316: [struct.pack("<ii", 0, each.size) for each in sweeps],
    }
    head = {0: ("4s2xBB4xI", b"ABF2", minor, 2, len(sweeps)), 30: ("h", 1)}
    content = packed(512, head | {68: ("i", index(editor))})
    records[220] = [b"SSCH".ljust(44, b"\0") + b"\0".join([*strings, b""])]
    samples = np.concatenate(sweeps).astype("<f4").ravel()
    records[236] = [each.tobytes() for each in samples]
    for at, rows in ((sections or {}) | records).items():
        if rows:
            struct.pack_into("<IIq", content, at, len(content) // 512, len(rows[0]), len(rows))
            content += b"".join(rows)
            content += bytes(-len(content) % 512)
    Path(path).write_bytes(content)
    return path


def write_abf1(path, sweeps_mv, fields, version=1.83):
    """One input at 2 kHz, in steps of 0.01 mV, and a first output in pA."""
    size, steps = 6144 if version > 1.6 else 2048, np.round(100 * np.array(sweeps_mv))
    own = {0: ("4sfhi2xi", b"ABF ", version, 5, steps.size, len(steps)), 40: ("i", size // 512)}
    own |= {120: ("hf", 1, 500), 138: ("i4xii", steps.shape[1], len(steps), 1)}
    own |= {244: ("ffii", 10, 10, 1000, 1000), 442: ("10s", b"Vm"), 602: ("8s", b"mV")}
    own |= dict.fromkeys([730, 922, 1050], ("f", 1)) | {1346: ("8s8s", b"pA", b"mV")}
    Path(path).write_bytes(packed(size, own | fields) + steps.astype("<i2").tobytes())
    return path


def write_wave(path, values, unit, step=0.0005, clock="s", start=0, axis=0):
    """Version 5, in single precision. A unit of over three letters follows the samples."""
    values, unit, clock = np.asarray(values, "<f4"), unit.encode(), clock.encode()
    longer = [each if len(each) > 3 else b"" for each in (unit, clock)]
    fields = {0: ("h2xi", 5, 320 + values.nbytes), 16: ("i", len(longer[0]))}
    fields |= {20 + 4 * axis: ("i", len(longer[1])), 76: ("ih", values.size, 2)}
    fields |= {132: (f"{values.ndim}i", *values.shape), 148: ("4d", 1, 1, 1, 1)}
    header = packed(384, fields)
    struct.pack_into("<d", header, 148 + 8 * axis, step)
    struct.pack_into("<d", header, 180 + 8 * axis, start)
    struct.pack_into("4s", header, 212, b"" if longer[0] else unit)
    struct.pack_into("4s", header, 216 + 4 * axis, b"" if longer[1] else clock)
    struct.pack_into("<H", header, 2, -int(np.frombuffer(header, "<u2").sum()) % 2**16)
    Path(path).write_bytes(header + values.tobytes("F") + b"".join(longer))
    return path


def add_series(file, name, kind, fields):
    """An NWB series of current clamp, with only what a reader needs."""
    series = file.create_group(name)
    series.attrs["neurodata_type"] = f"CurrentClamp{kind}Series"
    if fields["sweep_number"] is not None:
        series.attrs["sweep_number"] = fields["sweep_number"]
    series["data"] = fields["data"]
    series["data"].attrs.update(unit=fields["unit"], offset=fields.get("offset", 0))
    series["data"].attrs["conversion"] = np.float32(fields["conversion"])
    series.update({key: fields[key] for key in ("timestamps", "bias_current") if key in fields})
    if "timestamps" not in fields:
        series["starting_time"] = fields["start"]
        series["starting_time"].attrs["rate"] = np.float32(fields["rate"])


def levels(*parts, length=640, rest=0):
    """A sweep of current from (start, end, level), in samples."""
    current = np.full(length, float(rest))
    for start, end, level in parts:
        current[start:end] = level
    return current


def passive(currents_pa, resistance_mohm=150, seed=0):
    """The voltages of a synthetic cell with a time constant of 10 samples, and a little noise."""
    currents = np.atleast_2d(currents_pa)
    kernel = np.exp(-np.arange(100) / 10)
    moved = [np.convolve(x - x[0], kernel / kernel.sum())[: len(x)] + x[0] for x in currents]
    noise = np.random.default_rng(seed).normal(0, 0.2, currents.shape)
    return -70 + resistance_mohm / 1000 * np.array(moved) + noise
