"""Every setting of an ICx cell and its inputs. The cell's defaults stand in the core."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

from avisim import _core
from avisim.data.mesh import Membrane
from avisim.errors import InputError
from avisim.support.checks import (
    as_finite,
    as_seed,
    as_whole,
    coerce_fields,
    field_names,
    require_known,
)

_CELL = _core.spiny_defaults()
# As the authors' scripts have them, where these differ from their paper.
PRESETS: dict[str, dict[str, object]] = {
    "ampa_dendrite": {
        "on": "dendrites",
        "g_pas": 0.008,
        "drive_hz": 100,
        "tuning_khz": 5,
        "weight": 0.04,
    },
    "ampa_spine": {},
    "nmda_spine": {"synapse": "nmda", "weight": 0.5},
}
_CHOICES = {
    "synapse": ("ampa", "nmda", "both"),
    "on": ("dendrites", "spines"),
    "arrangement": ("clustered", "mixed"),
}
# The settings that cannot reach a user's own sections.
OF_THE_CELL = frozenset(
    [
        *(name for name in _CELL if name != "seed"),
        "g_pas_soma",
        "g_pas_dendrite",
        "g_pas_spine",
        "nseg",
    ]
)
_UNITS = {
    **{name: "um" for name in _CELL if name.endswith(("_length", "_diam"))},
    **dict.fromkeys(["g_pas", "g_pas_soma", "g_pas_dendrite", "g_pas_spine"], "S/cm**2"),
    "e_pas": "mV",
    "ra": "ohm*cm",
    "cm": "uF/cm**2",
    "weight": "uS",
    "mg_mm": "mmol/L",
}
_RANGES = {
    "weight": (0, 1000),
    "nmda_ratio": (0, 1e6),
    "ampa_tau_ms": (0.05, 1e4),
    "mg_mm": (0, 100),
    "best_itd_us": (-1e4, 1e4),
    "tuning_khz": (1e-3, 1e3),
    "sharpness": (-100, 100),
    "base_hz": (0, 1e5),
    "drive_hz": (0, 1e5),
    "noise": (0, 1),
    "delay_ms": (0, 1e4),
    "spacing_um": (0, 1e4),
    "duration_ms": (1, 1e5),
    "dt_ms": (1e-4, 1),
    "threshold_mv": (-100, 100),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every setting of an ICx cell and its inputs.

    The defaults are the preset "ampa_spine". docs/reference/icx-settings.md lists the values, and
    docs/models.md has the equations.

    Parameters
    ----------
    soma_length, soma_diam : float
        The size of the soma, in µm.
    n_dendrites : int
        How many dendrites leave the soma.
    dendrite_length, dendrite_diam : float
        The size of each dendrite, in µm.
    n_spines, n_soma_spines : int
        How many spines are on all the dendrites together, and how many on the soma.
    spine_length, spine_diam : float
        The mean size of a spine, in µm.
    jitter : float
        The fraction, up to 0.9, by which a spine's length and diameter may differ from the mean.
    g_pas : float
        The leak conductance, in S/cm².
    g_pas_soma, g_pas_dendrite, g_pas_spine : float or None
        The leak of one region in S/cm², in place of `g_pas`.
    e_pas : float
        The leak's reversal potential in mV, at which every run starts.
    ra : float
        The axial resistivity, in Ω cm.
    cm : float
        The specific capacitance, in µF/cm².
    synapse : str
        The receptors: "ampa", "nmda" or "both".
    weight : float
        The weight of a synapse, in µS.
    nmda_ratio : float
        With "both", NMDA's weight over AMPA's.
    ampa_tau_ms : float
        The time constant with which the AMPA conductance decays, in ms.
    mg_mm : float
        The concentration of the magnesium that blocks NMDA receptors, in mM.
    on : str
        Where the synapses go: "spines" or "dendrites".
    arrangement : str
        "clustered" gives each spine or dendrite one tone, and "mixed" several.
    spacing_um : float or None
        The distance between the two synapses of a spine or a dendrite, in µm. None leaves them at
        their usual places.
    tones_khz : tuple of float
        The frequencies of two or three tones, in kHz. Each has its own group of synapses.
    best_itd_us : float
        The interaural time difference that the inputs prefer, in µs.
    tuning_khz : float
        The SD of an input's Gaussian frequency tuning, in kHz.
    sharpness : float or None
        How sharp the inputs' ITD tuning is. None makes it depend on each tone's frequency.
    base_hz : float
        An input's rate without a tone, in Hz.
    drive_hz : float
        The most that one tone of the stack adds to that rate, in Hz. A tone that plays alone counts
        once for each tone of the stack.
    noise : float
        How irregular the inputs are, as in NetStim: 0 is regular, and 1 Poisson.
    max_spikes : int
        The most spikes that an input fires in a run. By default there is in effect no limit.
    delay_ms : float
        The time from an input's spike to its synapse, in ms.
    duration_ms : float
        The length of a run, in ms.
    nseg : int or None
        The segments in a section. None chooses them from the length constants.
    dt_ms : float or None
        The longest time step, in ms. None chooses it from the synapses' kinetics.
    threshold_mv : float or None
        The somatic voltage whose upward crossing is a spike, in mV. None is -20 for a `cell` of
        your own, and otherwise 0.
    seed : int
        The seed of the spines' sizes and of the inputs.

    Examples
    --------
    >>> Settings.preset("nmda_spine", spine_diam=0.2).weight
    0.5
    """

    soma_length: float = _CELL["soma_length"]
    soma_diam: float = _CELL["soma_diam"]
    n_dendrites: int = _CELL["n_dendrites"]
    dendrite_length: float = _CELL["dendrite_length"]
    dendrite_diam: float = _CELL["dendrite_diam"]
    n_spines: int = _CELL["n_spines"]
    n_soma_spines: int = _CELL["n_soma_spines"]
    spine_length: float = _CELL["spine_length"]
    spine_diam: float = _CELL["spine_diam"]
    jitter: float = _CELL["jitter"]

    g_pas: float = _CELL["g_pas"]
    g_pas_soma: float | None = None
    g_pas_dendrite: float | None = None
    g_pas_spine: float | None = None
    e_pas: float = _CELL["e_pas"]
    ra: float = _CELL["ra"]
    cm: float = _CELL["cm"]

    synapse: str = "ampa"
    weight: float = 0.03
    nmda_ratio: float = 1.0
    ampa_tau_ms: float = 20.0
    mg_mm: float = 1.0
    on: str = "spines"
    arrangement: str = "clustered"
    spacing_um: float | None = None

    tones_khz: tuple[float, ...] = (4.5, 5.5)
    best_itd_us: float = 0.0
    tuning_khz: float = 2.0
    sharpness: float | None = 2.2575
    base_hz: float = 10.0
    drive_hz: float = 500.0
    noise: float = 0.1
    max_spikes: int = 10**9
    delay_ms: float = 0.1

    duration_ms: float = 100.0
    nseg: int | None = None
    dt_ms: float | None = None
    seed: int = 0
    threshold_mv: float | None = None

    def __post_init__(self) -> None:
        seed = as_seed(self.seed)
        # The seed may be larger than other whole numbers.
        object.__setattr__(self, "seed", 0)
        coerce_fields(self, _UNITS)
        object.__setattr__(self, "seed", seed)
        if self.nseg is not None:
            object.__setattr__(self, "nseg", as_whole("nseg", self.nseg, 1, 32767))
        tones = tuple(as_finite("tones_khz", self.tones_khz, 1).tolist())
        if len(tones) not in (2, 3) or not all(0.01 <= tone <= 100 for tone in tones):
            raise InputError(f"tones_khz is {tones}; give two or three, each from 0.01 to 100 kHz")
        object.__setattr__(self, "tones_khz", tones)
        for name, choices in _CHOICES.items():
            require_known(f"choice for {name}:", getattr(self, name), choices)
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(f"{name} is {value}; give a number from {low:g} to {high:g}")
        _core.validate_spiny_cell(self)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """One of the cells of Gorman et al. (2021), with any changes.

        Parameters
        ----------
        name : str
            "ampa_dendrite", "ampa_spine" or "nmda_spine".
        **changes
            New values for any of the fields, by name.

        Returns
        -------
        Settings
            The changed preset.
        """
        require_known("preset", name, PRESETS)
        return cls().replace(**PRESETS[name] | changes)

    def replace(self, **changes: Any) -> Self:
        """A changed copy.

        Parameters
        ----------
        **changes
            New values for any of the fields, by name.

        Returns
        -------
        Settings
            The copy. These settings stay as they are.
        """
        for name in changes:
            require_known("setting", name, field_names(self))
        return dataclasses.replace(self, **changes)


def as_settings(preset: Settings | str, **changes: Any) -> Settings:
    if not isinstance(preset, Settings | str):
        raise InputError(
            f"preset is a {type(preset).__name__}; give Settings or the name of a preset, and a "
            "cell of your own as `cell=`"
        )
    return (preset if isinstance(preset, Settings) else Settings.preset(preset)).replace(**changes)


def set_by_user(settings: Settings, changes: Collection[str]) -> list[str]:
    """The settings that the user set, and no preset did."""
    presets = list(map(Settings.preset, PRESETS))
    return [
        name
        for name in field_names(settings)
        if name in changes or all(getattr(settings, name) != getattr(p, name) for p in presets)
    ]


def refuse_for_own_cell(names: Collection[str], chosen: Collection[str]) -> None:
    if idle := [name for name in chosen if name in names]:
        raise InputError(
            f"{', '.join(idle)} would be ignored, since your own sections are used as they are; "
            "set that on them, and leave it out here"
        )


def membrane_of(settings: Settings) -> Membrane:
    own = {
        "soma": settings.g_pas_soma,
        "dendrite": settings.g_pas_dendrite,
        "axon": None,
        "spine": settings.g_pas_spine,
    }
    g_pas = {region: value or settings.g_pas for region, value in own.items()}
    return Membrane(g_pas, settings.e_pas, settings.ra, settings.cm)
