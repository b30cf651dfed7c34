"""A weight for inputs that were given none, which suits the cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.data.cable_cell import CableCell
from avisim.data.mesh import Mesh
from avisim.data.morphology import SOMA, Morphology
from avisim.engines.cable import obstacles_in
from avisim.engines.run import simulate
from avisim.errors import InputError
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.icx.input_groups import Source, SpikeTrains
from avisim.icx.receptors import Receptors
from avisim.icx.settings import Settings, membrane_of

# At their highest rates, the inputs together open this share of the cell's input conductance.
_SHARE = 0.3
# The presets give NMDA synapses the weight of AMPA synapses that decay in this time.
_NMDA_COUNTS_FOR_MS = 1.2
_INHIBITS_BELOW_MV = -50
_STEP_PA_PER_PF, _STEP_MS = 0.05, 300


class AtRest(NamedTuple):
    """`input_us` is NaN for a cell that fires by itself."""

    median_mv: float
    input_us: float


def own_cell_at_rest(cell: CableCell, settings: Settings) -> AtRest:
    step_pa = _STEP_PA_PER_PF * cell.capacitance_pf
    engine = "neuron" if obstacles_in(cell) else "fast"
    out = simulate(
        cell, [[0.0], [-step_pa]], _STEP_MS, engine, record="voltage", sample_ms=1, progress=False
    )
    assert out.voltage_mv is not None
    free_mv, held_mv = out.voltage_mv
    drop_mv = np.median((free_mv - held_mv)[_STEP_MS // 2 :])
    is_quiet = drop_mv > 0 and not (out.spikes[0] > _STEP_MS / 3).any()
    median_mv = float(np.median(free_mv[: int(settings.duration_ms) + 1]))
    return AtRest(median_mv, step_pa / 1000 / drop_mv if is_quiet else np.nan)


def passive_input_us(morphology: Morphology, settings: Settings) -> float:
    mesh = Mesh(morphology, membrane_of(settings), [SOMA])
    return 1 / float(_core.resistances_mohm(mesh, [mesh.place_of(SOMA)])[0, 0])


def suited_weights_us(
    inputs: Sequence[tuple[Source, Receptors]], input_us: float, settings: Settings
) -> list[float]:
    """One weight for all that excite, and one for all that inhibit."""
    if np.isnan(input_us):
        raise InputError("the cell fires by itself, so no weight suits it by rule; give `weight`")
    are_inhibitory = np.array([inhibits(receptors) for _, receptors in inputs])
    opened = np.array([_highest_hz(s, settings) * _open_ms(r) / 1000 for s, r in inputs])
    totals = {kind: opened[are_inhibitory == kind].sum() for kind in set(are_inhibitory)}
    if not all(totals.values()):
        raise InputError("the inputs never fire, so no weight suits them by rule; give `weight`")
    return [float(f"{_SHARE * input_us / totals[kind]:.2g}") for kind in are_inhibitory]


def inhibits(receptors: Receptors) -> bool:
    kind = receptors[0][0]
    return not isinstance(kind, int) and kind.values.get("e", 0) < _INHIBITS_BELOW_MV


def _highest_hz(source: Source, settings: Settings) -> float:
    if isinstance(source, IcclNeuron):
        return source.base_hz + source.drive_hz
    if isinstance(source, SpikeTrains):
        span_ms = max([settings.duration_ms, *(t[-1] for t in source.trains_ms if len(t))])
        return float(1000 * max(map(len, source.trains_ms)) / span_ms)
    return settings.base_hz + len(settings.tones_khz) * settings.drive_hz


def _open_ms(receptors: Receptors) -> float:
    """The integral of the conductance after one spike, for a weight of 1."""
    total_ms = 0.0
    for kind, factor in receptors:
        if isinstance(kind, int) or kind.mod.text:
            name = "the cell's own synapses" if isinstance(kind, int) else kind.mod.name
            raise InputError(f"no weight suits {name} by rule; give `weight`, in their own unit")
        if kind.mod.name == "Exp2Syn":
            rise_ms, decay_ms = kind.values["tau1"], kind.values["tau2"]
            ratio = min(rise_ms / decay_ms, 0.9999)
            total_ms += factor * decay_ms * ratio ** (-ratio / (1 - ratio))
        else:
            total_ms += factor * kind.values.get("tau", _NMDA_COUNTS_FOR_MS)
    return total_ms
