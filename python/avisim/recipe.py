"""Every setting between a sound and a current. The presets stand in the core."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import as_instance, coerce_fields, field_names, require_known

PAIRED_CELLS = ("tonic", "phasic")
_DEFAULT = _core.preset("fehrman2021")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a sound becomes a current. The defaults are the preset "fehrman2021".

    docs/models.md explains each setting. None turns a step off.

    >>> Recipe.preset("bjoring2019", snr=2).method
    'stft'
    """

    method: str = _DEFAULT["method"]
    n_bands: int = _DEFAULT["n_bands"]
    f_min_hz: float = _DEFAULT["f_min_hz"]
    f_max_hz: float = _DEFAULT["f_max_hz"]
    window_ms: float = _DEFAULT["window_ms"]
    hop_ms: float = _DEFAULT["hop_ms"]
    highpass_hz: float | None = _DEFAULT["highpass_hz"]
    level_dbfs: float | None = _DEFAULT["level_dbfs"]
    log_knee: float | None = _DEFAULT["log_knee"]
    lead_ms: float = _DEFAULT["lead_ms"]
    tail_ms: float = _DEFAULT["tail_ms"]

    rf_ms: float = _DEFAULT["rf_ms"]
    rf_step_hz: float | None = _DEFAULT["rf_step_hz"]
    gain: float | None = _DEFAULT["gain"]
    current_sd_pa: float | None = _DEFAULT["current_sd_pa"]
    snr: float | None = _DEFAULT["snr"]
    noise_exponent: float = _DEFAULT["noise_exponent"]
    noise_lowpass_hz: float | None = _DEFAULT["noise_lowpass_hz"]
    centre: bool = _DEFAULT["centre"]
    compress: bool = _DEFAULT["compress"]
    floor_pa: float = _DEFAULT["floor_pa"]
    ceiling_pa: float = _DEFAULT["ceiling_pa"]
    logistic_slope: float = _DEFAULT["logistic_slope"]
    logistic_offset: float = _DEFAULT["logistic_offset"]

    phasic_g_klt: float = _DEFAULT["phasic_g_klt"]
    white_noise_s: float | None = _DEFAULT["white_noise_s"]

    def __post_init__(self) -> None:
        coerce_fields(self, {"phasic_g_klt": "nS"})
        _core.validate_recipe(self)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """A paper's recipe: fehrman2021, bjoring2019, bjoring2018 or white-noise."""
        require_known("preset", name, _core.PRESET_NAMES)
        return cls(**_core.preset(name)).replace(**changes)

    def replace(self, **changes: Any) -> Self:
        """A changed copy. Setting one of `gain` and `current_sd_pa` clears the other."""
        for name in changes:
            require_known("setting", name, field_names(self))
        for given, other in [("gain", "current_sd_pa"), ("current_sd_pa", "gain")]:
            if changes.get(given) is not None:
                changes.setdefault(other, None)
        return dataclasses.replace(self, **changes)


def as_recipe(recipe: Recipe | str) -> Recipe:
    if isinstance(recipe, str):
        return Recipe.preset(recipe)
    return as_instance("recipe", recipe, Recipe)


def paired_cells(recipe: Recipe) -> dict[str, CMCell]:
    """The two cells that the recipe's paper compares."""
    return {"tonic": CMCell.tonic(), "phasic": CMCell.phasic(g_klt=recipe.phasic_g_klt)}
