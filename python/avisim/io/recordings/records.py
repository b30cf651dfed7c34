"""What every format's reader takes and gives: trials as the file has them, in the file's unit."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from avisim.errors import InputError, warn
from avisim.io.column_meanings import Meanings
from avisim.io.tables import SAMPLES
from avisim.io.text import LARGEST, MS_PER_UNIT
from avisim.support.checks import Floats, as_finite


@dataclass(frozen=True, eq=False)
class Trial:
    """Times count from the stimulus's onset, which is at `onset` on the file's own clock.

    `sound` is given where the stimulus's name holds more than its sound's, such as a level. `kind`
    is that of the sound, where the files sort them.
    """

    stimulus: str
    times: Floats
    recorded: tuple[float, float] | None = None
    stimulus_duration: float | None = None
    onset: float | None = None
    sound: str | None = None
    kind: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One cell. `name` tells it from the other cells in `source`; `unit` is None if unstated.

    `layout` and `onsets` tell the user what was read, and where the onsets came from. Without
    `onsets`, each stimulus is taken to start at 0. A continuous recording has all its spikes in
    `session_s`, and its trials, in s, have none yet: only the sounds tell where they end.
    `read_as` is the file's own unit, where the reader had to convert from it. `observed` has a
    start and a stop for each stretch of the file's clock in which the spikes can be trusted.
    `named` and `any_order` are those of `trains.require_spikes`. `facts` are what the files say of
    the cell, such as its bird.
    """

    source: Path
    trials: list[Trial]
    unit: str | None
    name: str = ""
    layout: str = ""
    onsets: str = ""
    session_s: Floats | None = None
    read_as: str = ""
    observed: Floats | None = None
    named: bool = True
    any_order: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Reading:
    """What the user said about the recordings, and which files and arguments have served."""

    meanings: Meanings = field(default_factory=Meanings)
    unit: str | None = None
    onsets: Path | None = None
    sample_rate_hz: float | None = None
    duration_ms: float | None = None
    onset_ms: float | None = None
    sounds_near: Callable[[Path], Collection[str]] = lambda source: ()
    files_used: set[Path] = field(default_factory=set)
    rate_used: bool = False
    onsets_used: bool = False
    duration_used: bool = False

    def require_used(self, source: Path) -> None:
        """Call this last: an argument that changed nothing is most likely a mistake."""
        self.meanings.require_used(source)
        if self.onsets and not self.onsets_used:
            raise InputError(f"{source}: is cut into trials already; leave out --onsets")
        if self.sample_rate_hz and not self.rate_used:
            raise InputError(
                f"{source}: has no times that are known to count samples; add --unit samples, or "
                "leave out --sample-rate-hz"
            )
        if self.duration_ms and not self.duration_used:
            warn(f"{source}: every stimulus's length is known, so --duration-ms is not used.")

    def seconds_per(self, unit: str, subject: object, own_rate_hz: float | None = None) -> float:
        if unit != SAMPLES:
            return MS_PER_UNIT[unit] / 1000
        rate_hz = self.sample_rate_hz or own_rate_hz
        if not rate_hz:
            raise InputError(
                f"{subject}: counts samples, at a rate that is not stated; give it with "
                "--sample-rate-hz (in Python, sample_rate_hz=)"
            )
        if rate_hz < 1:
            raise InputError(
                f"{subject}: the sampling rate is {rate_hz:g} Hz; give one of 1 or more"
            )
        self.rate_used = True
        return 1 / rate_hz


def as_times(name: str, values: ArrayLike) -> Floats:
    """Times from a file that is not text, with the bound that a text's numbers have."""
    times = as_finite(name, values, 1)
    if (largest := np.abs(times).max(initial=0)) > LARGEST:
        raise InputError(f"{name} reaches {largest:g}; give times under {LARGEST:g}")
    return times


def common_unit(units: Mapping[Path, str | None]) -> str | None:
    """The unit of a cell whose trials are in several files."""
    (first, unit), *others = units.items()
    for file, other in others:
        if other != unit:
            raise InputError(
                f"{file}: has its times in {other or 'no unit'}, and {first.name} in "
                f"{unit or 'none'}; state the same unit in all of a cell's files"
            )
    return unit
