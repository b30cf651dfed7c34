"""What every reader of current clamp gives, and the units that it may have."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from avisim.checks import Floats
from avisim.errors import InputError

MV_PER_UNIT = {"V": 1e3, "mV": 1.0, "uV": 1e-3}
PA_PER_UNIT = {"A": 1e12, "uA": 1e6, "nA": 1e3, "pA": 1.0}
_SPELLINGS = {name.lower(): name for name in [*MV_PER_UNIT, *PA_PER_UNIT]}
_SPELLINGS |= dict.fromkeys(["volt", "volts"], "V") | {"millivolts": "mV", "picoamps": "pA"}
_SPELLINGS |= dict.fromkeys(["amp", "amps", "ampere", "amperes"], "A")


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


def voltage_clamp(path: Path) -> InputError:
    return InputError(
        f"{path}: is a voltage-clamp recording, since its command is a voltage; give one in "
        "current clamp, where a current is injected and the voltage is recorded"
    )
