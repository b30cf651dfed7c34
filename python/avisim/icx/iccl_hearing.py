"""The rates of ICcl neurons as they hear a sound."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import about, warn
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.icx.sounds import BinauralSound
from avisim.support import limits
from avisim.support.checks import Floats, as_finite, as_instance, as_threads
from avisim.support.progress import progress_bar

_AMPLE_GAIN = 0.9


def neuron_rates_hz(
    neurons: Sequence[IcclNeuron],
    sound: BinauralSound,
    itd_us: ArrayLike,
    ild_db: ArrayLike,
    threads: int | None = None,
    progress: bool = True,
) -> Floats:
    """As (ITDs, ILDs, neurons, ms). The ITDs and ILDs add to the sound's own."""
    inputs = [as_instance("an input", each, IcclNeuron) for each in neurons]
    n_frames = math.ceil(sound.duration_ms)
    with about(sound.name), progress_bar(n_frames, "hearing", "ms", progress) as report:
        itds = as_finite("itd_us", itd_us, 1, promote=True)
        ilds = as_finite("ild_db", ild_db, 1, promote=True)
        limits.NEURON_RATES.require(len(itds) * len(ilds) * len(inputs) * n_frames)
        rates_hz: Floats
        rates_hz, gain = _core.neuron_rates_hz(
            inputs, sound.left, sound.right, sound.rate_hz, itds, ilds, as_threads(threads), report
        )
    if gain < _AMPLE_GAIN:
        best_khz = [each.best_khz for each in inputs]
        warn(
            f"{sound.name}: is faint, in one ear or both, at the inputs' best frequencies of "
            f"{min(best_khz):.1f} to {max(best_khz):.1f} kHz. No input gives over {gain:.0%} of "
            f"its response; broadband noise gives half at {_core.INPUT_HALF_LEVEL_DBFS:g} dB re "
            "full scale. Amplify the sound or tune the inputs to it, unless you mean that."
        )
    return rates_hz
