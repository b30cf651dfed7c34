"""Builds NEURON objects from our plain data."""

from collections.abc import Iterable
from typing import Any

from avisim import _core
from avisim.data.cable_cell import CableCell
from avisim.data.cm_cell import CHANNELS, CMCell, channel_values
from avisim.data.drive import Drives
from avisim.data.mesh import Membrane, Mesh
from avisim.data.mesh_cells import passive_cell
from avisim.data.morphology import REGIONS, Morphology
from avisim.data.recipe import Recipe, as_recipe
from avisim.data.rf import RF
from avisim.data.sound import Spectrogram
from avisim.errors import InputError
from avisim.nrn.cables import BuiltCell
from avisim.nrn.loader import load_library
from avisim.nrn.sections import sections_of
from avisim.support.checks import as_instance, as_number, as_positive, as_seed, as_whole

_PASSIVE = _core.spiny_defaults()
_WHOLE_CELL = ["c_m", "g_l", *CHANNELS.values()]


def insert_channels(sections: Any, cell: CMCell, *, leak: bool = True) -> None:
    """Gives a section, or each of several, the cell's channel densities and kinetics.

    Densities are the cell's conductances over its area at 1 µF/cm². This also sets `ena` and `ek`,
    and with `leak` inserts and sets `pas`.

    Parameters
    ----------
    sections
        A section, or any collection of them: a list, a hoc array, a SectionList or `h.allsec()`.
        A segment is refused, since NEURON inserts a channel into a whole section.
    cell
        The cell whose channels they get.
    leak
        Whether they also get its leak.
    """
    load_library()
    mechanisms, values = channel_values(as_instance("the cell", cell, CMCell))
    if leak:
        mechanisms.append("pas")
        values |= {"g_pas": cell.g_l * 1e-3 / cell.c_m, "e_pas": cell.e_l}

    for section in sections_of(sections):
        for mechanism in mechanisms:
            section.insert(mechanism)
        for name, value in values.items():
            setattr(section, name, value)
        if not cell.g_ks and section.has_membrane("avi_ks"):
            section.gbar_avi_ks = 0


def build_cell(cell: CMCell | CableCell) -> Any:
    """Builds a cell in this process's NEURON.

    Parameters
    ----------
    cell : CMCell or CableCell
        The cell. A CableCell's mod files are compiled and loaded if NEURON lacks them, and its
        GLOBALs and `celsius` are set.

    Returns
    -------
    hoc object or BuiltCell
        An AviCMCell, or for a CableCell a BuiltCell with its `sections`, `by_region`, `synapses`
        and `at(section, x)`. The section `soma` lives as long as you keep either.
    """
    if isinstance(cell, CableCell):
        return BuiltCell(cell)
    built = load_library().AviCMCell()
    insert_channels(built.soma, cell)
    for name in _WHOLE_CELL:
        built.set(name, getattr(cell, name))
    return built


def build_morphology(
    morphology: Morphology,
    *,
    sites: Iterable[tuple[str, float]] = (),
    g_pas: float = _PASSIVE["g_pas"],
    e_pas: float = _PASSIVE["e_pas"],
    ra: float = _PASSIVE["ra"],
    cm: float = _PASSIVE["cm"],
) -> BuiltCell:
    """Passive sections with their loops closed, in segments that suit their length constants.

    While a loop is closed, NEURON's `Impedance` is wrong; docs/morphologies.md says what to use.

    Parameters
    ----------
    morphology : Morphology
        The shape to build in NEURON.
    sites : iterable of (str, float)
        Each (section, x) here gets a node at its exact place, as each site of a toric spine does.
    g_pas : float
        The leak conductance, in S/cm².
    e_pas : float
        The leak's reversal potential, in mV.
    ra : float
        The axial resistivity, in Ω cm.
    cm : float
        The specific capacitance, in µF/cm².

    Returns
    -------
    BuiltCell
        Its `soma`, `sections` and `by_region` hold the NEURON sections, which live as long as you
        keep it. Its `at(section, x)` finds the segment at a site of the morphology.
    """
    as_instance("the morphology", morphology, Morphology)
    marks = [morphology.site(*site) for site in sites]
    marks += [site for spine in morphology.spines for site in spine.sites]
    leaks = dict.fromkeys(REGIONS, as_positive("g_pas", g_pas))
    membrane = Membrane(
        leaks, as_number("e_pas", e_pas), as_positive("ra", ra), as_positive("cm", cm)
    )
    mesh = Mesh(morphology, membrane, marks)
    load_library()
    return BuiltCell(passive_cell(mesh), mesh)


def reduced_cell(model: Any) -> Any:
    """An AviReducedCell, which runs a fitted model in the place of the cell that it was fitted to.

    It is the target of the cell's NetCons. Each one's `weight[0]` scales its synapse, where 1 is as
    fitted, and its `weight[1]` is that synapse's number, from 0. It is also a source of spikes.

    Parameters
    ----------
    model : LayersInTime
        One of the `models` of `fit_layers_in_time`, or what `read_reduced_cell` gives.

    Returns
    -------
    hoc object
        The AviReducedCell, which lives as long as you keep it.
    """
    if not hasattr(model, "soma_gains"):
        raise InputError(
            f"the model is a {type(model).__name__}; give one of the models of fit_layers_in_time, "
            "or what read_reduced_cell gives"
        )
    text = _core.reduced_cell_text(model)
    cell = load_library().AviReducedCell()
    cell.avi_use(text)
    return cell


def spike_source(
    spectrogram: Spectrogram,
    rf: RF,
    recipe: Recipe | str = "fehrman2021",
    *,
    id: int,
    seed: int = 0,
    trial: int = 0,
) -> Any:
    """An AviSpikeSource, for a NetCon.

    It fires Poisson spikes at its `base_hz` plus `hz_per_pa` times the current that `drive_current`
    gives, and none while that rate is below 0.

    Parameters
    ----------
    spectrogram : Spectrogram
        The stimulus.
    rf : GaborRF, GammaRF or MatrixRF
        The receptive field.
    recipe : Recipe or str
        How a sound becomes a current, or the name of a preset.
    id : int
        Keys the source's spikes. Give each source its own, or they will not be independent.
    seed : int
        The seed of the current's noise and of the spikes.
    trial : int
        The number of the trial, from 0, which also keys both.

    Returns
    -------
    hoc object
        The AviSpikeSource, which lives as long as you keep it.
    """
    source = load_library().AviSpikeSource()
    configure_drive(source, spectrogram, rf, as_recipe(recipe), seed, trial)
    source.seed, source.id, source.trial = float(seed), as_whole("id", id), trial
    return source


def strf_stimulus(
    segment: Any,
    spectrogram: Spectrogram,
    rf: RF,
    recipe: Recipe | str = "fehrman2021",
    *,
    seed: int = 0,
    trial: int = 0,
) -> Any:
    """An AviSTRF that injects what `drive_current` gives for this trial.

    Parameters
    ----------
    segment : NEURON segment
        Where the current goes in, such as `soma(0.5)`.
    spectrogram : Spectrogram
        The stimulus.
    rf : GaborRF, GammaRF or MatrixRF
        The receptive field.
    recipe : Recipe or str
        How a sound becomes a current, or the name of a preset.
    seed : int
        The seed of the noise.
    trial : int
        The number of the trial, from 0, which picks the row of `drive_current`.

    Returns
    -------
    hoc object
        The AviSTRF, which injects only as long as you keep it.
    """
    h = load_library()
    stimulus = h.AviSTRF(segment)
    configure_drive(stimulus, spectrogram, rf, as_recipe(recipe), seed, trial)
    return stimulus


def configure_drive(
    mechanism: Any, spectrogram: Spectrogram, rf: RF, recipe: Recipe, seed: int, trial: int
) -> None:
    h = load_library()
    # Bad input raises here as it does elsewhere in Python, and not as a hoc error.
    (weights,) = Drives([spectrogram], [rf], recipe).weights
    settings = _core.drive_settings(recipe)
    # Of gain and current_sd_pa, setting one clears the other.
    del settings["gain" if recipe.gain is None else "current_sd_pa"]
    # The bounds must be in order after every call.
    mechanism.set("floor_pa", min(recipe.floor_pa, Recipe().floor_pa))
    settings["floor_pa"] = settings.pop("floor_pa")
    for name, value in settings.items():
        mechanism.set(name, *([] if value is None else [float(value)]))
    names = rf.name.encode(), spectrogram.name.encode()
    mechanism.noise(float(as_seed(seed)), as_whole("trial", trial), *names)
    mechanism.matrix(h.Vector(weights.ravel()), len(weights), rf.sigma_f_hz)
    mechanism.spectrogram(
        h.Vector(spectrogram.values.ravel()), h.Vector(spectrogram.freq_hz), spectrogram.frame_ms
    )
