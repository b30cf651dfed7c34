"""Notes on the settings of an ICx cell that do nothing, or more than they seem to."""

from collections.abc import Collection, Iterable

from avisim.errors import warn
from avisim.icx.placement import Placement
from avisim.icx.settings import Settings

OF_THE_BUILT_IN_CELL = (
    *("soma_length", "soma_diam", "n_dendrites", "dendrite_length", "dendrite_diam"),
    *("n_spines", "n_soma_spines"),
)
OF_NEW_SPINES = ("spine_length", "spine_diam", "jitter")
OF_THE_PLACEMENT = ("on", "arrangement", "spacing_um")
OF_THE_PAPERS_INPUTS = ("tuning_khz", "sharpness", "base_hz", "drive_hz")
_RECEPTORS_OF = {"nmda_ratio": ["both"], "ampa_tau_ms": ["ampa", "both"], "mg_mm": ["nmda", "both"]}


def note_idle(names: Iterable[str], changes: Collection[str], reason: str) -> None:
    """Of those of the `names` that are among the user's `changes`."""
    if idle := [name for name in names if name in changes]:
        warn(f"{', '.join(idle)} {'does' if len(idle) == 1 else 'do'} not count, since {reason}.")


def note_idle_receptors(settings: Settings, synapses: Collection[str]) -> None:
    changes = [name for name in _RECEPTORS_OF if getattr(settings, name) != getattr(Settings, name)]
    idle = (name for name, kinds in _RECEPTORS_OF.items() if not {*synapses} & {*kinds})
    note_idle(idle, changes, f"synapse is {' or '.join(dict.fromkeys(synapses))}")


def note_idle_on(placement: Placement, changes: Collection[str]) -> None:
    cell = placement.morphology
    for region in ("dendrite", "spine"):
        if not cell.of_region(region):
            note_idle([f"g_pas_{region}"], changes, f"{cell.name} has no {region}")
    with_sites = {name for spine in cell.spines if spine.sites for name in spine.sections}
    if all(synapse.section in with_sites for synapse in placement.synapses):
        note_idle(["spacing_um"], changes, "toric spines have their own sites")


def note_cut_inputs(settings: Settings) -> None:
    if settings.delay_ms >= settings.duration_ms:
        warn(f"No input arrives in a run of {settings.duration_ms:g} ms; shorten delay_ms.")
    highest_hz = settings.base_hz + len(settings.tones_khz) * settings.drive_hz
    if highest_hz * settings.duration_ms > 1000 * (settings.max_spikes + 1):
        warn(
            f"max_spikes is {settings.max_spikes}, so an input at its highest rate falls silent "
            f"after {1000 * settings.max_spikes / highest_hz:.3g} of {settings.duration_ms:g} ms. "
            "That can invert the tuning; leave max_spikes out, unless you mean it."
        )
