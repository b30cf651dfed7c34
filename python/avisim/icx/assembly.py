"""Puts together the cell, the inputs and the settings that a user asked for."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from avisim.data.cable_cell import CableCell
from avisim.data.cm_cell import CMCell
from avisim.data.morphology import Morphology, Site
from avisim.engines.channel_layout import as_cable_cell
from avisim.engines.run import as_cell
from avisim.errors import InputError, about
from avisim.icx.cell import spiny_cell
from avisim.icx.cell_shape import CellShape
from avisim.icx.channels import Channels, as_channels
from avisim.icx.iccl_neuron import IcclNeuron
from avisim.icx.input_groups import InputGroup, Source, as_groups, sources_of
from avisim.icx.model import Model
from avisim.icx.placement import Placement, Synapse, given_placement, place_synapses
from avisim.icx.receptors import Receptors, receptors_of
from avisim.icx.scattering import Scatterer
from avisim.icx.settings import (
    OF_THE_CELL,
    Settings,
    as_settings,
    refuse_for_own_cell,
    set_by_user,
)
from avisim.icx.toric import ToricSpine, with_spines_replaced
from avisim.icx.unused_settings import (
    OF_NEW_SPINES,
    OF_THE_BUILT_IN_CELL,
    OF_THE_PAPERS_INPUTS,
    OF_THE_PLACEMENT,
    note_idle,
    note_idle_on,
    note_idle_receptors,
)
from avisim.icx.weights import own_cell_at_rest, passive_input_us, suited_weights_us
from avisim.support.checks import as_instance


class _Input(NamedTuple):
    """`label` is its tone, or else the number of its group. No `weight` is the usual one."""

    site: Site
    source: Source
    receptors: Receptors
    label: int
    weight: float | None = None
    scale: float = 1


def make_model(
    preset: Settings | str | None,
    morphology: Morphology | None,
    toric: ToricSpine | None,
    synapses: Sequence[Synapse] | None,
    changes: Mapping[str, object],
    channels: Channels | CMCell | str | None = None,
    cell: Any = None,
    inputs: Any = None,
) -> Model:
    if isinstance(cell, Morphology) and morphology is None:
        cell, morphology = None, cell
    own = None if cell is None else _own_shape(cell, morphology, toric, channels)
    morphology = own.morphology if own else morphology
    if morphology is not None:
        as_instance("the morphology", morphology, Morphology)
    settings = as_settings(preset or usual_preset(morphology, toric), **changes)
    chosen = set_by_user(settings, changes)
    if own:
        refuse_for_own_cell(OF_THE_CELL, chosen)
    if inputs is None:
        placement = _placed_tones(settings, morphology, own, toric, synapses, chosen)
        usual = receptors_of(None, {}, settings, None)
        wanted = [_Input(Site(*s[:2]), s.tone, usual, s.tone, None, s.scale) for s in placement[1]]
        note_idle_on(placement, changes)
        note_idle_receptors(settings, [settings.synapse])
    elif synapses is not None:
        raise InputError("with `inputs`, give the places as InputGroup(where=…), and no synapses")
    else:
        groups = as_groups(inputs)
        placement, wanted = _placed_groups(groups, settings, morphology, own, toric)
        settings = _for_groups(settings, groups, wanted, chosen)
    if morphology is not None and not own:
        grown = len(placement.morphology.spines) > len(morphology.spines)
        sizes = [*OF_THE_BUILT_IN_CELL, *(() if grown else OF_NEW_SPINES)]
        note_idle(sizes, changes, f"{morphology.name} has its own shape")
    sources, receptors = [each.source for each in wanted], [each.receptors for each in wanted]
    model = Model(settings, placement, sources, receptors, as_channels(channels), own)
    return _weighted(model, wanted, "weight" in chosen) if own or inputs is not None else model


def usual_preset(morphology: Morphology | None, toric: ToricSpine | None) -> str:
    return "ampa_spine" if toric or not morphology or morphology.spines else "ampa_dendrite"


def _own_shape(cell: object, *of_ours: object) -> CellShape:
    if any(each is not None for each in of_ours):
        raise InputError(
            "a cell of your own has its shape and its channels; leave morphology, toric and "
            "channels out"
        )
    given = as_cell("the cell", getattr(cell, "cell", cell))
    return CellShape(given if isinstance(given, CableCell) else as_cable_cell(given))


def _placed_tones(
    settings: Settings,
    morphology: Morphology | None,
    own: CellShape | None,
    toric: ToricSpine | None,
    synapses: Sequence[Synapse] | None,
    chosen: Collection[str],
) -> Placement:
    n_tones = len(settings.tones_khz)
    if own and synapses is None and not own.morphology.of_region("dendrite"):
        synapses = [Synapse(*own.site_at(own.cell.soma), tone) for tone in range(n_tones)]
    elif own and synapses is not None:
        synapses = [Synapse(*own.site(*each[:2]), *each[2:]) for each in synapses]
    if synapses is not None:
        if toric:
            raise InputError("with your own synapses, attach toric spines with add_toric_spines")
        note_idle(OF_THE_PLACEMENT, chosen, "the synapses are given")
        return given_placement(morphology or spiny_cell(settings), synapses, n_tones)
    if own and settings.on == "spines" and len(own.morphology.spines) < n_tones:
        if "on" in chosen:
            raise InputError(f"{own.cell.name} has too few spines for synapses; set on=dendrites")
        settings = settings.replace(on="dendrites")
    return place_synapses(settings, morphology, toric)


def _placed_groups(
    groups: Sequence[InputGroup],
    settings: Settings,
    morphology: Morphology | None,
    own: CellShape | None,
    toric: ToricSpine | None,
) -> tuple[Placement, list[_Input]]:
    shape = morphology or spiny_cell(settings)
    if toric:
        if not shape.spines:
            raise InputError(f"{shape.name} has no spines for toric ones to replace; add some")
        shape = with_spines_replaced(shape, shape.spines, toric)
    scatterer, words = Scatterer(shape, own, settings.on, settings.seed), []
    wanted: list[_Input] = []
    for number, group in enumerate(groups):
        sources = sources_of(group, len(settings.tones_khz))
        with about(f"input group {number}"):
            if own and (targets := scatterer.synapses_of(group)):
                if group.synapse is not None or group.values:
                    raise InputError("`where` names the cell's own synapses; leave the type out")
                turns = [targets[i // group.cluster % len(targets)] for i in range(len(sources))]
                sites = [own.site_at(own.cell.placed[each].place) for each in turns]
                receptors: list[Receptors] = [((each, 1),) for each in turns]
            else:
                sites = scatterer.sites_of(group, len(sources))
                kind = receptors_of(
                    group.synapse, group.values, settings, own.cell if own else None
                )
                receptors = [kind] * len(sources)
        wanted += [
            _Input(site, source, kinds, source if isinstance(source, int) else number, group.weight)
            for site, source, kinds in zip(sites, sources, receptors, strict=True)
        ]
        words.append(_described(shape, wanted[-len(sources) :]))
    return Placement(shape, (), "; ".join(words) + "."), wanted


def _described(shape: Morphology, inputs: Sequence[_Input]) -> str:
    sites = [each.site for each in inputs]
    sections = [shape.by_name[name] for name in dict.fromkeys(site.section for site in sites)]
    counts = Counter(each.region for each in sections).items()
    regions = " and ".join(f"{n} {region} section{'s' * (n > 1)}" for region, n in counts)
    kinds = " and ".join(
        "the cell's own" if isinstance(kind, int) else kind.mod.name
        for kind, _ in inputs[0].receptors
    )
    ends_um = [f"{end(map(shape.distance_um, sites)):.0f}" for end in (min, max)]
    return (
        f"{len(inputs)} input{'s' * (len(inputs) > 1)} with {kinds} synapses on {regions}, "
        f"{' to '.join(dict.fromkeys(ends_um))} µm from the soma"
    )


def _for_groups(
    settings: Settings, groups: Sequence[InputGroup], wanted: Sequence[_Input], chosen: list[str]
) -> Settings:
    note_idle(["arrangement", "spacing_um"], chosen, "each InputGroup has its own `cluster`")
    if not any(isinstance(each.source, int) for each in wanted):
        note_idle(OF_THE_PAPERS_INPUTS, chosen, "the inputs have their own tuning")
    if all(group.weight is not None for group in groups):
        note_idle(["weight"], chosen, "each InputGroup has its own")
    note_idle_receptors(settings, [str(group.synapse or settings.synapse) for group in groups])
    is_poisson = "noise" not in chosen and any(isinstance(i.source, IcclNeuron) for i in wanted)
    return settings.replace(noise=1) if is_poisson else settings


def _weighted(model: Model, wanted: Sequence[_Input], has_weight: bool) -> Model:
    """Each synapse's scale is then a multiple of the largest weight, which the settings get."""
    settings, (shape, _, description) = model.settings, model.placement
    rest = own_cell_at_rest(model.own.cell, settings) if model.own else None
    weights = [settings.weight if each.weight is None else each.weight for each in wanted]
    if lacking := [i for i, each in enumerate(wanted) if each.weight is None and not has_weight]:
        input_us = rest.input_us if rest else passive_input_us(shape, settings)
        inputs = [(wanted[i].source, wanted[i].receptors) for i in lacking]
        suited = suited_weights_us(inputs, input_us, settings)
        for i, weight in zip(lacking, suited, strict=True):
            weights[i] = weight
        listed = " and ".join(f"{weight:g}" for weight in dict.fromkeys(suited))
        description += f" A weight of {listed} µS was chosen to suit the cell."
    largest = max(weights)
    synapses = tuple(
        Synapse(*each.site, each.label, each.scale * weight / (largest or 1))
        for each, weight in zip(wanted, weights, strict=True)
    )
    return dataclasses.replace(
        model,
        settings=settings.replace(weight=largest),
        placement=Placement(shape, synapses, description),
        own_rest_mv=rest.median_mv if rest else model.own_rest_mv,
    )
