"""Every setting between a sound and a current. The presets stand in the core."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from avisim import _core
from avisim.data.cm_cell import CMCell
from avisim.support.checks import (
    as_instance,
    as_positive,
    coerce_fields,
    field_names,
    require_known,
)

PAIRED_CELLS = ("tonic", "phasic")
OF_THE_SPECTROGRAM = (
    *("method", "n_bands", "f_min_hz", "f_max_hz", "window_ms", "hop_ms", "highpass_hz"),
    *("level_dbfs", "log_knee", "lead_ms", "tail_ms"),
)
_DEFAULT = _core.preset("fehrman2021")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a sound becomes a current.

    The defaults are the preset "fehrman2021", and None turns a step off. With D for the RF
    convolved with the spectrogram, the current I is::

        x = gain (D - mean D + noise) / (the RF's sigma_f in kHz)
        I = floor_pa + (ceiling_pa - floor_pa) / (1 + exp(logistic_offset - logistic_slope x))

    docs/models.md has each preset's values.

    Parameters
    ----------
    method : str
        The kind of spectrogram: "gammatone" for ERB-spaced filters, or "stft" for even bands.
    n_bands : int
        How many frequency bands the spectrogram has.
    f_min_hz, f_max_hz : float
        The range of the bands, in Hz. Gammatone centres reach the bottom but not the top.
    window_ms, hop_ms : float
        The length of a frame's window, and the time from one frame to the next, in ms.
    highpass_hz : float or None
        The corner, in Hz, of a causal fourth-order Butterworth filter on the sound.
    level_dbfs : float or None
        The RMS level that every sound is brought to, in dB relative to full scale.
    log_knee : float or None
        Compresses each value, which is on the 16-bit scale, to log10(1 + value / log_knee).
    lead_ms, tail_ms : float
        The silence before and after the sound, in ms.
    rf_ms : float
        The length of a parametric RF, in ms.
    rf_step_hz : float or None
        Samples row j of a Gabor RF at j times this many Hz, and not at its band's frequency.
    gain : float or None
        The factor on the drive. Give either this or `current_sd_pa`.
    current_sd_pa : float or None
        Sets the one gain at which the median RF's noise-free x has this SD, in pA.
    snr : float or None
        The variance of the drive over that of the noise, which is met exactly in every trial.
    noise_exponent : float
        The noise's power falls as 1/f to this exponent: 0 is white, 1 pink and 2 red.
    noise_lowpass_hz : float or None
        The corner, in Hz, of a fourth-order Butterworth magnitude on the noise.
    centre : bool
        Whether each sound's mean drive is subtracted.
    compress : bool
        Whether the logistic function is applied. Without it, the current is x.
    floor_pa, ceiling_pa : float
        The lowest and the highest compressed current, in pA.
    logistic_slope, logistic_offset : float
        The slope, per unit of x, and the offset of the logistic function.
    phasic_g_klt : float
        The low-threshold potassium conductance, in nS, of this recipe's "phasic" cell.
    white_noise_s : float or None
        Makes the stimulus of `avisim simulate` white noise of this length, in s.
    phasic_gain : float or None
        The gain of every cell that has any low-threshold potassium conductance. Without it, all
        cells take `gain`. A current that is made without a cell always takes `gain`.

    Examples
    --------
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
    phasic_gain: float | None = _DEFAULT["phasic_gain"]

    def __post_init__(self) -> None:
        coerce_fields(self, {"phasic_g_klt": "nS"})
        _core.validate_recipe(self)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """A paper's recipe, with any changes.

        Parameters
        ----------
        name : str
            One of "fehrman2021", "bjoring2019", "bjoring2018" and "white-noise".
        **changes
            New values for any of the fields, by name.

        Returns
        -------
        Recipe
            The preset, changed as by `replace`.
        """
        require_known("preset", name, _core.PRESET_NAMES)
        return cls(**_core.preset(name)).replace(**changes)

    def replace(self, **changes: Any) -> Self:
        """A changed copy.

        Parameters
        ----------
        **changes
            New values for any of the fields, by name. Setting one of `gain` and `current_sd_pa`
            clears the other. Either is for all cells, and so clears `phasic_gain`.

        Returns
        -------
        Recipe
            The copy. This recipe stays as it is.
        """
        for name in changes:
            require_known("setting", name, field_names(self))
        for given, other in [("gain", "current_sd_pa"), ("current_sd_pa", "gain")]:
            if changes.get(given) is not None:
                changes.setdefault(other, None)
        if "gain" in changes:
            changes.setdefault("phasic_gain", None)
        return dataclasses.replace(self, **changes)

    def amplified(self, current_gain: float) -> Self:
        """A copy whose current has the same shape, and another size.

        Parameters
        ----------
        current_gain : float
            The factor on the current, such as one that `simulate_sounds` found for a target rate.

        Returns
        -------
        Recipe
            The copy. It has other limits if it compresses the current, and else another gain.
        """
        factor = as_positive("current_gain", current_gain)
        names = ["gain", "current_sd_pa", "phasic_gain"]
        names = ["floor_pa", "ceiling_pa"] if self.compress else names
        sizes = {name: size * factor for name in names if (size := getattr(self, name))}
        return dataclasses.replace(self, **sizes)


def as_recipe(recipe: Recipe | str) -> Recipe:
    if isinstance(recipe, str):
        return Recipe.preset(recipe)
    return as_instance("recipe", recipe, Recipe)


def paired_cells(recipe: Recipe) -> dict[str, CMCell]:
    """The two cells that the recipe's paper compares."""
    return {"tonic": CMCell.tonic(), "phasic": CMCell.phasic(g_klt=recipe.phasic_g_klt)}
