"""A cell with its synapses, ready for an engine."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from avisim import _core
from avisim.data.cable_cell import CableCell
from avisim.data.mesh import LONGEST_SEGMENT, Mesh
from avisim.data.mesh_cells import passive_cell, with_channels
from avisim.data.morphology import SOMA, Site
from avisim.data.synapses import Contact, SynapseType, with_contacts
from avisim.engines.cable import Wiring, core_run
from avisim.engines.channel_layout import neuron_dt_ms
from avisim.engines.options import Options
from avisim.engines.probes import probe_at, split_site
from avisim.errors import InputError, about
from avisim.icx.cell_shape import CellShape
from avisim.icx.channels import Channels, channels_on
from avisim.icx.input_groups import Source
from avisim.icx.job import Job
from avisim.icx.placement import Placement
from avisim.icx.receptors import Receptors
from avisim.icx.settings import Settings, membrane_of
from avisim.icx.unused_settings import note_cut_inputs

# A fixed step overstates ExpSyn's conductance by the fraction dt / (2 tau). An error of 1% in the
# conductance moves the voltage by up to 0.16 mV.
_STEPS_PER_AMPA_DECAY = 100
# This is a tenth of the NMDA synapse's transmitter pulse.
_NMDA_STEP_MS = 0.1
_LONGEST_STEP_MS = 0.2
_FEWEST_STEPS = 500
_SAMPLE_MS = 0.1

# A section's name and an x along it, and then a variable if it is not the voltage.
Recorded = tuple[str, float] | tuple[str, float, str]


@dataclass(frozen=True, eq=False)
class Model:
    """`sources` and `receptors` have an entry for each of the placement's synapses.

    A user's own cell has its `own` shape, and its median voltage without input.
    """

    settings: Settings
    placement: Placement
    sources: Sequence[Source]
    receptors: Sequence[Receptors]
    channels: Channels | None = None
    own: CellShape | None = None
    own_rest_mv: float = math.nan
    longest_segment: float = LONGEST_SEGMENT

    @property
    def can_spike(self) -> bool:
        return bool(self.channels or self.own)

    @property
    def rest_mv(self) -> float:
        if not self.channels:
            return self.own_rest_mv if self.own else self.settings.e_pas
        cell = self._wired[0]
        return float(core_run([cell], Wiring()).start(0)[0]["v"][cell.tree.segment_at(cell.soma)])

    @cached_property
    def host(self) -> Mesh | CellShape:
        """It knows where each site of the morphology is on the cell that is run."""
        cell, synapses, _ = self.placement
        marks = [SOMA, *(Site(*synapse[:2]) for synapse in synapses)]
        return self.own or Mesh(
            cell, membrane_of(self.settings), marks, self.settings.nseg, self.longest_segment
        )

    @cached_property
    def _wired(self) -> tuple[CableCell, Wiring]:
        host, weight = self.host, self.settings.weight
        contacts = [
            Contact(host.place_of(Site(*at[:2])), kind, factor * at.scale * weight, source)
            for source, at in enumerate(self.placement.synapses)
            for kind, factor in self.receptors[source]
            if factor * at.scale * weight > 0
        ]
        bare = host.cell if isinstance(host, CellShape) else passive_cell(host)
        cell, connections = with_contacts(bare, contacts)
        if not self.channels:
            return cell, Wiring(connections)
        assert isinstance(host, Mesh)
        donor, densities = channels_on(host, self.channels)
        (cell,) = with_channels(cell, densities, [donor], with_leak=False)
        return cell, Wiring(connections, (), neuron_dt_ms([donor], densities))

    def site(self, section: str, x: float) -> Site:
        """Of a place as the user names it."""
        return (self.own or self.placement.morphology).site(section, x)

    def job(self, duration_ms: float | None = None, sites: Sequence[Recorded] = ()) -> Job:
        settings = self.settings.replace(duration_ms=duration_ms or self.settings.duration_ms)
        note_cut_inputs(settings)
        cell, wiring = self._wired
        probes = []
        for given in sites:
            if not (isinstance(given, tuple | list) and len(given) in (2, 3)):
                raise InputError(
                    f'a site is {given!r}; give a list like [("soma", 0.5), ("dend", 0.5, "cai")]'
                )
            site, variable = split_site(given)
            place = self.host.place_of(self.site(*site))
            with about(f"the site {given!r}"):
                probes.append(probe_at(cell, variable, place))
        limits_ms = [_step_for(kind) for each in self.receptors for kind, _ in each]
        is_ours = not self.own and None not in limits_ms
        threshold_mv = Options.threshold_mv if self.own else _core.ICX_SPIKE_MV
        return Job(
            cell,
            wiring._replace(recorded=probes),
            len(self.sources),
            settings,
            *_steps_of(settings, min(filter(None, limits_ms)) if is_ours else _SAMPLE_MS),
            is_passive=is_ours and not self.channels,
            threshold_mv=threshold_mv if settings.threshold_mv is None else settings.threshold_mv,
            traced=bool(probes),
        )

    def refined(self, longest_segment: float) -> "Model":
        return dataclasses.replace(self, longest_segment=longest_segment)


def _step_for(kind: SynapseType | int) -> float | None:
    """The longest first-order step that suits it, if that is known."""
    if isinstance(kind, int) or kind.mod.text:
        return None
    if kind.mod.name == "ExpSyn":
        return kind.values["tau"] / _STEPS_PER_AMPA_DECAY
    return _NMDA_STEP_MS if kind.mod.name == "AviNMDA" else None


def _steps_of(settings: Settings, longest_ms: float) -> tuple[float, int]:
    """The time step in ms, and the whole number of them that make up a run."""
    usual_ms = min(longest_ms, _LONGEST_STEP_MS, settings.duration_ms / _FEWEST_STEPS)
    n_steps = math.ceil(settings.duration_ms / (settings.dt_ms or usual_ms) - 1e-9)
    return settings.duration_ms / n_steps, n_steps
