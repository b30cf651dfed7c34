"""A cell with its synapses, ready for an engine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import Floats, as_instance
from avisim.engines.icx_job import Job, Key
from avisim.errors import InputError
from avisim.icx.cell import spiny_cell
from avisim.icx.channels import Channels, as_channels, channels_on
from avisim.icx.idle import (
    OF_NEW_SPINES,
    OF_THE_BUILT_IN_CELL,
    OF_THE_PLACEMENT,
    note_cut_inputs,
    note_idle,
    note_idle_on,
    note_idle_receptors,
)
from avisim.icx.placement import Placement, Synapse, given_placement, place_synapses
from avisim.icx.settings import Settings, as_settings, membrane_of
from avisim.icx.toric import ToricSpine
from avisim.mesh import LONGEST_SEGMENT, Mesh
from avisim.mesh_cells import MixedSynapse
from avisim.morphology import SOMA, Morphology, Site

# A fixed step overstates ExpSyn's conductance by the fraction dt / (2 tau). An error of 1% in the
# conductance moves the voltage by up to 0.16 mV.
_STEPS_PER_AMPA_DECAY = 100
# This is a tenth of the NMDA synapse's transmitter pulse.
_NMDA_STEP_MS = 0.1
_LONGEST_STEP_MS = 0.2
_FEWEST_STEPS = 500


@dataclass(frozen=True)
class Model:
    settings: Settings
    placement: Placement
    channels: Channels | None = None

    @property
    def tones(self) -> list[int]:
        return [synapse.tone for synapse in self.placement.synapses]

    def job(self, longest_segment: float = LONGEST_SEGMENT) -> Job:
        settings, synapses = self.settings, self.placement.synapses
        note_cut_inputs(settings)
        sites = [Site(*synapse[:2]) for synapse in synapses]
        mesh = Mesh(
            self.placement.morphology,
            membrane_of(settings),
            [SOMA, *sites],
            settings.nseg,
            longest_segment,
        )
        driven = [
            MixedSynapse(mesh.place_of(site), *weights_us(settings, synapse.scale))
            for site, synapse in zip(sites, synapses, strict=True)
        ]
        channels = channels_on(mesh, self.channels) if self.channels else (None, None)
        return Job(mesh, [mesh.place_of(SOMA)], driven, settings, *steps_of(settings), *channels)


def make_model(
    preset: Settings | str | None,
    morphology: Morphology | None,
    toric: ToricSpine | None,
    synapses: Sequence[Synapse] | None,
    changes: Mapping[str, object],
    channels: Channels | CMCell | str | None = None,
) -> Model:
    if morphology is not None:
        as_instance("the morphology", morphology, Morphology)
    settings = as_settings(preset or usual_preset(morphology, toric), **changes)
    if synapses is None:
        placement = place_synapses(settings, morphology, toric)
    elif toric:
        raise InputError("with your own synapses, attach toric spines with add_toric_spines")
    else:
        cell = morphology or spiny_cell(settings)
        placement = given_placement(cell, synapses, len(settings.tones_khz))
        note_idle(OF_THE_PLACEMENT, changes, "the synapses are given")
    if morphology is not None:
        grown = len(placement.morphology.spines) > len(morphology.spines)
        sizes = [*OF_THE_BUILT_IN_CELL, *(() if grown else OF_NEW_SPINES)]
        note_idle(sizes, changes, f"{morphology.name} has its own shape")
    note_idle_on(placement, changes)
    note_idle_receptors(settings)
    return Model(settings, placement, as_channels(channels))


def usual_preset(morphology: Morphology | None, toric: ToricSpine | None) -> str:
    return "ampa_spine" if toric or not morphology or morphology.spines else "ampa_dendrite"


def weights_us(settings: Settings, scale: float) -> tuple[float, float]:
    """The AMPA weight and the NMDA weight of one synapse."""
    ampa, nmda = {"ampa": (1, 0), "nmda": (0, 1), "both": (1, settings.nmda_ratio)}[
        settings.synapse
    ]
    return ampa * scale * settings.weight, nmda * scale * settings.weight


def steps_of(settings: Settings) -> tuple[float, int]:
    """The time step in ms, and the whole number of them that make up a run."""
    limits_ms = [_LONGEST_STEP_MS, settings.duration_ms / _FEWEST_STEPS]
    if settings.synapse != "nmda":
        limits_ms.append(settings.ampa_tau_ms / _STEPS_PER_AMPA_DECAY)
    if settings.synapse != "ampa":
        limits_ms.append(_NMDA_STEP_MS)
    n_steps = math.ceil(settings.duration_ms / (settings.dt_ms or min(limits_ms)) - 1e-9)
    return settings.duration_ms / n_steps, n_steps


def stack_rates_hz(settings: Settings, itd_us: Floats) -> Floats:
    """As (stimuli, ITDs, preferred tones). The stimuli are each tone alone, and then the stack.

    The level stays the same: a tone that plays alone counts once for each tone of the stack.
    """
    tones = settings.tones_khz
    tuning = settings.best_itd_us, settings.tuning_khz, settings.sharpness
    drives = np.array(
        [[_core.iccl_response(tone, itd_us, best, *tuning) for best in tones] for tone in tones]
    ).transpose(0, 2, 1)
    drives = np.concatenate([len(tones) * drives, drives.sum(axis=0, keepdims=True)])
    return settings.base_hz + settings.drive_hz * drives


def stack_keys(n_stimuli: int, itd_us: Floats, repeat: int) -> list[Key]:
    """A run's input spikes do not depend on which other ITDs are played."""
    return [
        (_core.stream_id(f"{stimulus} {itd + 0:.6g}"), repeat)
        for stimulus in range(n_stimuli)
        for itd in itd_us.tolist()
    ]
