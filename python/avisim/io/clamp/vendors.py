"""Current clamp in the formats of amplifiers' software, through the libraries that read them."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from avisim.errors import InputError, warn
from avisim.io.clamp.traces import Trace, kind_of, trace_in, unit_named, voltage_clamp
from avisim.io.text import MS_PER_UNIT
from avisim.optional import optional

_ABF1_HOLDING_LEVELS = 1394


@contextmanager
def reading(path: Path, form: str) -> Iterator[None]:
    """These libraries raise anything at a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as {form} ({error!s:.200}); copy it again, or export it as CSV"
        ) from None


def read_abf(path: Path) -> list[Trace]:
    import pyabf

    with reading(path, "an Axon file"):
        abf = pyabf.ABF(str(path))
        # pyABF rounds the sample rate, and takes an ABF 1 file's first epoch for its holding level.
        if abf.abfVersion["major"] == 1:
            with path.open("rb") as file:
                file.seek(_ABF1_HOLDING_LEVELS)
                abf.holdingCommand = list(struct.unpack("<4f", file.read(16)))
            sample_ms = abf._headerV1.fADCSampleInterval * abf.channelCount / 1000
        else:
            sample_ms = abf._protocolSection.fADCSequenceInterval / 1000
        traces, commands = [], []
        for channel, unit in zip(abf.channelList, abf.adcUnits, strict=True):
            sweeps, waveforms = [], []
            for sweep in abf.sweepList:
                abf.setSweep(sweep, channel)
                sweeps.append(np.array(abf.sweepY, float))
                waveforms.append(np.array(abf.sweepC, float))
            traces.append(trace_in(abf.adcNames[channel], unit, sweeps, sample_ms))
            if channel < len(abf.dacUnits):
                name = f"the command of {abf.adcNames[channel]}"
                commands.append(trace_in(name, abf.dacUnits[channel], waveforms, sample_ms))
    varying = [c for c in commands if np.ptp(np.concatenate(c.sweeps)) > 0]
    injected = [c for c in varying or commands if c.kind == "current"]
    if not injected and traces[0].kind == "current" and kind_of(unit_named(abf.dacUnits[0])):
        raise voltage_clamp(path)
    # A current that was measured is nearer the truth than the one that was asked for.
    if any(each.kind == "current" for each in traces):
        return traces
    return traces + [c for c in injected if np.isfinite(np.concatenate(c.sweeps)).all()]


def read_igor(path: Path) -> list[Trace]:
    from igor2 import binarywave

    with reading(path, "an Igor wave"):
        wave = binarywave.load(str(path))["wave"]
        header, values = wave["wave_header"], np.array(wave["wData"], float)
        unit = wave.get("data_units") or b"".join(header["dataUnits"])
        step, clock = (
            (header["sfA"][0], header["dimUnits"][0])
            if "sfA" in header
            else (header["hsA"], header["xUnits"])
        )
        ms_per_unit = MS_PER_UNIT.get(b"".join(clock).decode("latin-1"))
        sweeps = list(values.reshape(len(values), -1).T)
    sample_ms = float(f"{step * ms_per_unit:.7g}") if ms_per_unit else None
    return [trace_in(path.stem, unit.decode("latin-1"), sweeps, sample_ms)]


def read_with_neo(path: Path) -> list[Trace]:
    if path.suffix.lower() in (".pkl", ".pickle"):
        raise InputError(f"{path}: is a pickle, which could run any code; export it as NWB or CSV")
    neo = optional("neo")
    found: dict[str, Trace] = {}
    with reading(path, "any format that Neo knows"):
        blocks = neo.io.get_io(str(path)).read()
        if len(blocks) > 1:
            warn(f"{path}: has {len(blocks)} blocks, whose sweeps are all taken for one cell's.")
        for segment in (segment for block in blocks for segment in block.segments):
            for place, signal in enumerate(segment.analogsignals):
                unit = str(signal.units.dimensionality).replace("dimensionless", "")
                sample_ms = float(f"{float(signal.sampling_period.rescale('ms')):.9g}")
                for column, values in enumerate(np.array(signal.magnitude, float).T):
                    name = f"signal {place}.{column}"
                    known = found.setdefault(name, trace_in(name, unit, [], sample_ms))
                    if (known.unit, known.sample_ms) != (unit_named(unit), sample_ms):
                        raise InputError(
                            f"{path}: its sweeps differ in unit or sample rate; save each kind "
                            "in a file of its own"
                        )
                    found[name] = known._replace(sweeps=[*known.sweeps, values])
    return list(found.values())
