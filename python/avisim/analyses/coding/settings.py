"""The settings of `avisim coding`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from avisim.analyses.settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class CodingSettings(DataSettings):
    """What `run_coding` and `avisim coding` take.

    Parameters
    ----------
    bins : int, optional
        How many bins the syllables' firing rates are sorted into (default: 15 for simulated cells
        and 10 for recorded ones, as in the papers).
    from_zero : bool
        Start those bins at 0 Hz, and not at the lowest rate.
    bin_ms : float
        The width in ms of the bins of the peristimulus time histogram (PSTH).
    tau_ms : sequence of float
        The time constants in ms of the van Rossum distances that decoding tries.
    baseline_ms : float, optional
        How long before each onset the spontaneous rate is measured, in ms (default: up to 1000, as
        far back as the trials or else the spikes reach).
    seed : int
        The seed of all random numbers.
    """

    bins: int | None = None
    from_zero: bool = False
    bin_ms: float = 10
    tau_ms: Sequence[float] = (5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0)
    baseline_ms: float | None = None
    seed: int = 0
    # Decoding takes most of the time, and the studies need it for few of their cells.
    _decodes: bool = field(default=True, repr=False)
    # They need none of the measures that their papers lack.
    _as_published: bool = field(default=False, repr=False)
