"""The rates and random streams of the paper's inputs, for tones alone and stacked."""

from avisim import _core
from avisim.icx.job import Key
from avisim.icx.settings import Settings
from avisim.support.checks import Floats


def stack_rates_hz(settings: Settings, itd_us: Floats) -> Floats:
    """As (stimuli, ITDs, preferred tones). The stimuli are each tone alone, and then the stack.

    The level stays the same: a tone that plays alone counts once for each tone of the stack.
    """
    tones = settings.tones_khz
    tuning = settings.best_itd_us, settings.tuning_khz, settings.sharpness
    rates_hz: Floats = _core.stack_rates_hz(
        itd_us, tones, *tuning, settings.base_hz, settings.drive_hz
    )
    return rates_hz.reshape(len(tones) + 1, len(itd_us), len(tones))


def stack_keys(n_stimuli: int, itd_us: Floats, repeat: int) -> list[Key]:
    """A run's input spikes do not depend on which other ITDs are played."""
    return [(condition, repeat) for condition in _core.stack_conditions(n_stimuli, itd_us)]
