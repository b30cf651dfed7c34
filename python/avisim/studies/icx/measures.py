"""What the ICx study measures in one cell, and in a linear cell that gets the same input spikes.

Noise, and the median of a few spikes, keep even a linear cell's Vstack off a line through Vadd. So
each measure of nonlinearity has a twin, named `linear_control_…`, which it must exceed.
"""

from functools import lru_cache

import numpy as np

from avisim.data.morphology import SOMA
from avisim.icx.fits import Mask, StackFit
from avisim.icx.protocol import ToneStack, tone_stack
from avisim.icx.resistance import resistances_mohm
from avisim.icx.settings import Settings
from avisim.icx.toric import ToricSpine
from avisim.support.checks import Floats

CONTROL = "linear_control_"
# AMPA synapses this weak move the voltage too little to change their driving force. NMDA receptors
# would not do, since they saturate with the input rate at any weight.
LINEAR_WEIGHT_US = 1e-4 * Settings().weight
THIRDS = ("low", "middle", "high")

Measures = dict[str, float | None]


def against_linear_control(stack: ToneStack, fit: StackFit) -> Measures:
    """The control is scaled to the cell's range, and its parts have the same ITDs as the cell's."""
    *tones, control = _depolarisations(_linear(stack.settings), tuple(stack.itd_us))
    scale = fit.v_stack.std() / control.std()
    v_add, v_stack = scale * np.sum(tones, axis=0), scale * control
    assert fit.main_peak is not None
    parts = {
        "matched": fit.matched,
        "mismatched": ~fit.matched,
        "main_peak": fit.main_peak,
        "side_peaks": ~fit.main_peak,
    }
    of_control = _slopes(v_add, v_stack) | {
        f"{name}_rms_mv": _rms_about_line(v_add, v_stack, points) if fit.parts[name] else None
        for name, points in parts.items()
    }
    of_control["nonlinearity"] = 1 - np.corrcoef(v_add, v_stack)[0, 1] ** 2
    return _slopes(fit.v_add, fit.v_stack) | {CONTROL + k: v for k, v in of_control.items()}


def summation(stack: ToneStack) -> Measures:
    """The mean Vstack over the mean Vadd, with each tone alone as weak as it is in the stack.

    The usual protocol plays a tone alone at the whole stack's level, which halves this ratio.
    """

    def ratio(settings: Settings, stack_mv: Floats) -> float:
        quieter = settings.replace(drive_hz=settings.drive_hz / len(settings.tones_khz))
        return float(stack_mv.sum() / _depolarisations(quieter, itd_us)[:-1].sum())

    itd_us, linear = tuple(stack.itd_us), _linear(stack.settings)
    return {
        "summation": ratio(stack.settings, stack.stack - stack.settings.e_pas),
        CONTROL + "summation": ratio(linear, _depolarisations(linear, itd_us)[-1]),
    }


def of_toric_spine(stack: ToneStack, spine: ToricSpine) -> Measures:
    sites = [synapse[:2] for synapse in stack.synapses[: len(spine.sites)]]
    resistances = resistances_mohm(stack.morphology, [SOMA, *sites], stack.settings)
    return {
        "area_um2": spine.area_um2,
        "volume_um3": spine.volume_um3,
        "input_mohm": np.median(resistances.diagonal()[1:]),
        "transfer_mohm": np.median(resistances[0, 1:]),
    }


def _linear(settings: Settings) -> Settings:
    return settings.replace(synapse="ampa", weight=LINEAR_WEIGHT_US)


# Cells that differ only in their synapses' kind or weight have the same control.
@lru_cache(maxsize=1024)
def _depolarisations(settings: Settings, itd_us: tuple[float, ...]) -> Floats:
    """In mV above rest, as (tones and then the stack, ITDs)."""
    return tone_stack(settings, itd_us, threads=1, progress=False).trials[0] - settings.e_pas


def _rms_about_line(x: Floats, y: Floats, points: Mask) -> float:
    line = np.polynomial.Polynomial.fit(x[points], y[points], 1)
    return float(np.std(y[points] - line(x[points])))


def _slopes(v_add: Floats, v_stack: Floats) -> Measures:
    """The slopes of a broken line over each third of Vadd's range, over that of one line."""
    place = (v_add - v_add.min()) / np.ptp(v_add)
    ramps = [np.clip(place - third / 3, 0, 1 / 3) for third in range(3)]
    slopes = np.linalg.lstsq(np.column_stack([*ramps, np.ones(len(place))]), v_stack, rcond=None)[0]
    overall = np.polyfit(place, v_stack, 1)[0]
    return {f"{name}_slope": slope / overall for name, slope in zip(THIRDS, slopes, strict=False)}
