"""The reconstructed cell that `--morphology` and its flags describe."""

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avisim.analyses.fields import changed_in
from avisim.analyses.key_values import site_of
from avisim.analyses.simulate.settings import SimulateSettings
from avisim.data.cm_cell import CMCell
from avisim.data.densities import Densities, densities_in
from avisim.data.mesh_cells import MixedSynapse
from avisim.data.morphology import Morphology, Site
from avisim.engines.channel_layout import ChannelLayout, layout_of
from avisim.engines.trials import AnyCell
from avisim.errors import InputError
from avisim.icx.cell import add_spines
from avisim.io.morphologies import read_morphology
from avisim.support.checks import as_instance, as_number, as_positive, as_whole

_OF_SYNAPSES = ("on", "weight_us", "nmda_ratio")
_OF_A_BODY = ("scale", "diam", "spines_per_um", "ra", "density", "synapses", *_OF_SYNAPSES)
_MOST_SYNAPSES = 100_000
# From near rest to the receptors' reversal potential.
_DRIVING_FORCE_MV = 65
_ALONG_A_SPINE = 0.9


class WholeCell(NamedTuple):
    """`description` says in words how the sound reaches it."""

    layout: ChannelLayout
    synapse_sites: list[Site]
    recorded_sites: list[Site]
    description: str
    densities: Densities


def whole_cell_of(settings: SimulateSettings, cells: Collection[AnyCell]) -> WholeCell | None:
    n_own = sum(not isinstance(cell, CMCell) for cell in cells)
    if n_own and (changed := _changed(settings, ("morphology", *_OF_A_BODY))):
        raise InputError(
            f"{changed[0]} is for the CM cells, and your own model has its shape and synapses; "
            "leave it out"
        )
    if settings.morphology is None:
        if changed := _changed(settings, _OF_A_BODY if n_own else (*_OF_A_BODY, "site")):
            raise InputError(f"{changed[0]} describes a reconstructed cell; add --morphology")
        return None
    morphology = _morphology_of(settings)
    given = settings.density
    densities = given if isinstance(given, Mapping) else densities_in(given)
    recorded = [site_of(morphology, word) for word in settings.site]
    layout = dataclasses.replace(
        layout_of(morphology, settings.ra, densities, recorded), scaled=True
    )
    opening = (
        f"{morphology.name} has {layout.mesh.n_segments:,} segments and "
        f"{layout.capacitance_pf:.0f} pF, with an axial resistivity (ra) of {layout.mesh.ra:g} Ω "
        "cm."
    )
    n_synapses = as_whole("--synapses", settings.synapses, 0, _MOST_SYNAPSES)
    if not n_synapses:
        if changed := _changed(settings, _OF_SYNAPSES):
            raise InputError(f"{changed[0]} describes synapses; say how many with --synapses")
        return WholeCell(
            layout,
            [],
            recorded,
            f"{opening} The current goes into its soma, multiplied by that capacitance over the "
            "single-compartment cell's.",
            densities,
        )
    sites = _synapse_sites(morphology, n_synapses, settings.on)
    ampa_us, nmda_us = _weights_us(settings, layout)
    synapses = [MixedSynapse(layout.mesh.place_of(site), ampa_us, nmda_us) for site in sites]
    return WholeCell(
        dataclasses.replace(layout, synapses=synapses),
        sites,
        recorded,
        f"{opening} The current sets the rate of {n_synapses:,} synapses on its {settings.on}, at "
        f"{layout.hz_per_pa:g} Hz for each pA. Each has {1000 * ampa_us:.3g} nS of AMPA and "
        f"{1000 * nmda_us:.3g} nS of NMDA conductance.",
        densities,
    )


def _changed(settings: SimulateSettings, names: tuple[str, ...]) -> list[str]:
    return [
        "--" + name.replace("_", "-")
        for name in changed_in(settings, SimulateSettings)
        if name in names and getattr(settings, name) != {}
    ]


def _morphology_of(settings: SimulateSettings) -> Morphology:
    if isinstance(settings.morphology, Path):
        morphology = read_morphology(settings.morphology, scale=settings.scale, diam=settings.diam)
    elif changed := _changed(settings, ("scale", "diam")):
        raise InputError(f"{changed[0]} says how to read a file; leave it out with a Morphology")
    else:
        morphology = as_instance("the morphology", settings.morphology, Morphology)
    if settings.spines_per_um is None:
        return morphology
    return add_spines(morphology, per_um=settings.spines_per_um, seed=settings.seed)


def _synapse_sites(morphology: Morphology, count: int, on: str) -> list[Site]:
    """They are spread evenly over the dendrites' length, or over the spines."""
    sections = morphology.of_region(on.removesuffix("s"))
    if not sections:
        cure = "add some with --spines-per-um" if on == "spines" else "leave --synapses out"
        raise InputError(f"{morphology.name} has no {on} for the synapses; {cure}")
    shares = (np.arange(count) + 0.5) / count
    if on == "spines":
        return [Site(sections[int(s * len(sections))].name, _ALONG_A_SPINE) for s in shares]
    edges_um = np.cumsum([0, *(section.length_um for section in sections)])
    places = np.interp(shares * edges_um[-1], edges_um, np.arange(len(edges_um)))
    # A section's very end has no membrane.
    return [Site(sections[int(at)].name, float(np.clip(at % 1, 0.01, 0.99))) for at in places]


def _weights_us(settings: SimulateSettings, layout: ChannelLayout) -> tuple[float, float]:
    """By default, AMPA alone brings about the charge that the tonic cell's current would."""
    size = layout.capacitance_pf / CMCell().c_m
    pa_per_us = settings.synapses * layout.hz_per_pa * layout.ampa_tau_ms * _DRIVING_FORCE_MV
    ampa_us = size / pa_per_us
    if settings.weight_us is not None:
        ampa_us = as_positive("--weight-us", settings.weight_us, "uS")
    if not 0 <= (ratio := as_number("--nmda-ratio", settings.nmda_ratio)) < np.inf:
        raise InputError(f"--nmda-ratio is {ratio}; give a number of 0 or more")
    return ampa_us, ratio * ampa_us
