"""What every format's reader gives: trials as the file has them, in the file's unit."""

from dataclasses import dataclass
from pathlib import Path

from avisim.checks import Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """Times count from the stimulus's onset."""

    stimulus: str
    times: Floats
    recorded: tuple[float, float] | None = None
    stimulus_duration: float | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """One cell. `name` tells it from the other cells in `source`; `unit` is None if unstated."""

    source: Path
    trials: list[Trial]
    unit: str | None
    name: str = ""
