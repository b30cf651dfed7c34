"""Igor binary waves."""

import io
import logging
import struct
from pathlib import Path
from typing import Any

import numpy as np

from avisim.errors import InputError
from avisim.io.clamp.traces import (
    Trace,
    clock_unit_for,
    clock_unit_named,
    reading,
    rounded_step,
    trace_in,
)
from avisim.io.text import MS_PER_UNIT

# Where the header of each version has the sizes of its parts.
_SIZES = {1: "2xi", 2: "2x2i", 3: "2x3i", 5: "4x13i"}


def read_igor(path: Path) -> list[Trace]:
    with reading(path, "an Igor wave"):
        wave = _loaded(path)
        header, values = wave["wave_header"], np.asarray(wave["wData"])
        if values.dtype.kind not in "iuf" or not values.size or values.squeeze().ndim > 2:
            raise InputError(
                f"{path}: is no wave of real numbers with a row for each time; save the sweeps of "
                "one channel as the columns of a wave"
            )
        values = values.astype(float)
        unit = _text(wave.get("data_units") or b"".join(header["dataUnits"]))
        axes = _axes_of(wave)
        # Time runs down the rows, unless only the columns have a unit of time.
        across = values.ndim > 1 and not axes[0][2] and clock_unit_named(axes[1][2]) is not None
        step, start, word = axes[across]
        sweeps = list(np.moveaxis(values, int(across), 0).reshape(values.shape[across], -1).T)
    trace = trace_in(path.stem, unit, sweeps, None)
    clock = clock_unit_named(word)
    # A step of 1 is that of a wave which was never given a scale.
    if not 0 < step < np.inf or not np.isfinite(start) or (not clock and (word or step == 1)):
        return [trace]
    if not clock:
        clock = clock_unit_for(step)
        trace = trace._replace(guessed_clock=clock)
    starts_ms = [start * MS_PER_UNIT[clock]] * len(sweeps)
    return [trace._replace(sample_ms=rounded_step(step * MS_PER_UNIT[clock]), starts_ms=starts_ms)]


def _loaded(path: Path) -> dict[str, Any]:
    from igor2 import binarywave

    content = path.read_bytes()
    order = "<" if content[:1] != b"\0" else ">"
    (version,) = struct.unpack_from(order + "h", content)
    # igor2 would allocate whatever the header claims for each part of the file.
    sizes = struct.unpack_from(order + _SIZES.get(version, ""), content)
    if not sizes or min(sizes) < 0 or max(sizes) > len(content):
        raise ValueError("it is cut short" if sizes else "it does not start as one")
    # At a damaged wave, igor2 logs every byte of it before it raises.
    logger = logging.getLogger("igor2")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        return dict(binarywave.load(io.BytesIO(content))["wave"])
    finally:
        logger.setLevel(level)


def _axes_of(wave: dict[str, Any]) -> list[tuple[float, float, str]]:
    """The step, start and unit of the rows, and then of any columns."""
    header = wave["wave_header"]
    if "sfA" not in header:
        return [(float(header["hsA"]), float(header["hsB"]), _text(b"".join(header["xUnits"])))]
    # Units of over three letters follow the samples, one after another.
    longer, sizes = wave.get("dimension_units") or b"", wave["bin_header"]["dimEUnitsSize"]
    units = [longer[: sizes[0]], longer[sizes[0] : sizes[0] + sizes[1]]]
    return [
        (float(header["sfA"][k]), float(header["sfB"][k]), _text(units[k] or b"".join(short)))
        for k, short in enumerate(header["dimUnits"][:2])
    ]


def _text(value: bytes) -> str:
    """Igor 7 writes UTF-8. In the older encodings, µ is Latin-1's."""
    return (
        value.replace("µ".encode(), b"u").replace("μ".encode(), b"u").decode("latin-1").strip("\0 ")
    )
