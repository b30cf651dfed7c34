"""What every reader of current clamp gives, and the units that it may have."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.errors import InputError
from avisim.io.tables import unit_in
from avisim.io.text import MS_PER_UNIT
from avisim.support.checks import Floats

MV_PER_UNIT = {"V": 1e3, "mV": 1.0, "uV": 1e-3}
PA_PER_UNIT = {"A": 1e12, "mA": 1e9, "uA": 1e6, "nA": 1e3, "pA": 1.0}
_PREFIXES = {"": "", "m": "milli", "u": "micro", "n": "nano", "p": "pico"}
_BASES = {"V": ["v", "volt", "volts"], "A": ["a", "amp", "amps", "ampere", "amperes"]}
_SPELLINGS = {
    prefix + base: unit
    for unit in [*MV_PER_UNIT, *PA_PER_UNIT]
    for prefix in (unit[:-1], _PREFIXES[unit[:-1]])
    for base in _BASES[unit[-1]]
}
VOLTAGE_CLAMP = (
    "is a voltage-clamp recording, since its command is a voltage; give one in current clamp, "
    "where a current is injected and the voltage is recorded"
)


class Trace(NamedTuple):
    """One channel's sweeps. None stands for what the file does not say.

    A voltage and a current of one name belong together. NaN marks a sample that is missing.
    """

    name: str
    kind: str | None
    unit: str | None
    sweeps: Sequence[Floats]
    sample_ms: float | None
    # When each sweep starts, if the file has a clock. Voltage and current are lined up by it.
    starts_ms: Sequence[float] = ()
    # Whether it was asked of the amplifier, and not measured.
    is_command: bool = False
    # What to say if this trace is the one that is read, and why it cannot be.
    notes: Sequence[str] = ()
    refusal: str = ""
    # What the file calls each sweep.
    labels: Sequence[str] = ()
    # The unit of time that `sample_ms` rests on, if the file names none.
    guessed_clock: str = ""
    # Its unit before it was converted, and its file if that is not the voltage's.
    stored_unit: str = ""
    file: str = ""


def unit_named(word: str) -> str | None:
    return _SPELLINGS.get(word.strip("\0 ").replace("µ", "u").replace("μ", "u").lower())


def kind_of(unit: str | None) -> str | None:
    return "voltage" if unit in MV_PER_UNIT else "current" if unit in PA_PER_UNIT else None


def trace_in(name: str, word: str, sweeps: Sequence[Floats], sample_ms: float | None) -> Trace:
    """A unit that is neither a voltage's nor a current's makes the kind "other"."""
    unit = unit_named(word)
    return Trace(
        name, kind_of(unit) or ("other" if word.strip() else None), unit, sweeps, sample_ms
    )


def clock_unit_named(word: str) -> str | None:
    unit = unit_in(f"time ({word})")
    return unit if unit in MS_PER_UNIT else None


def clock_unit_for(step: float) -> str:
    """For times without a unit. No amplifier samples slower than 1 kHz or faster than 200 kHz."""
    return "s" if step <= 0.001 else "ms" if step <= 1 else "us"


def rounded_step(sample_ms: float, error: float = 0) -> float:
    """The roundest step or rate within a relative error, or within that of single precision."""
    for digits in range(1, 8) if 1e-30 < abs(sample_ms) < 1e30 else ():
        for near in float(f"{sample_ms:.{digits}g}"), 1 / float(f"{1 / sample_ms:.{digits}g}"):
            if math.isclose(near, sample_ms, rel_tol=max(error, 2e-7)):
                return near
    return sample_ms


def same_step(one_ms: float, other_ms: float) -> bool:
    return math.isclose(one_ms, other_ms, rel_tol=1e-4)


def commonest_step(steps_ms: Sequence[float]) -> float:
    return Counter(steps_ms).most_common(1)[0][0]


@contextmanager
def reading(path: Path, form: str) -> Iterator[None]:
    """At a damaged binary file, anything may be raised, and any number may be read."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as {form} ({error!s:.200}); copy it again, or export it as CSV"
        ) from None
