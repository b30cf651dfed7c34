"""A cascade from sound to spikes that was inferred, with its uncertainty."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from avisim.data.cm_cell import CMCell, cell_fields, cell_with
from avisim.data.recipe import Recipe
from avisim.data.responses import Responses, Stimulus
from avisim.data.rf import GaborRF, MatrixRF
from avisim.data.sound import Sound, Spectrogram, demo_songs, spectrogram
from avisim.errors import InputError
from avisim.infer.check import CheckRow
from avisim.protocols.sounds import simulate_sounds
from avisim.support.checks import Floats, as_number, require_known


@dataclass(frozen=True, eq=False, kw_only=True)
class Cascade:
    """The receptive field (RF), the drive and the cell that `infer_cascade` found.

    Read `doubts` first. If there are any, the numbers describe the nearest cascade, which may be
    far from the real cell.

    Attributes
    ----------
    cell : CMCell
        The cell, with the inferred `g_klt` and `c_m`.
    rf, rf_sd : ndarray
        The RF's weights as (bands, lags), and their standard deviations.
    receptive_field : GaborRF or MatrixRF
        The same RF, as `simulate_sounds` takes it.
    recipe : Recipe
        How a sound becomes a current, with the inferred `gain` and `snr`.
    draws : mapping of str to ndarray
        Draws from the posterior of "gain", "snr", "drive_sd_pa" and each free parameter of the
        cell. The drive's SD is that before its compression.
    check : list of dict
        For each measure of the fit to held-out sounds: its name, the `recorded` and the `expected`
        value, the `allowed` difference, and whether it `passed`.
    misfit : float
        χ² over its degrees of freedom, for the statistics of the training spikes. It is near 1 for
        a cell of the cascade's form.
    doubts : list of str
        A sentence for each check that failed, and for parameters that the data do not bound.
    """

    cell: CMCell
    rf: Floats
    rf_sd: Floats
    receptive_field: GaborRF | MatrixRF
    recipe: Recipe
    draws: Mapping[str, Floats]
    check: list[CheckRow]
    misfit: float
    doubts: list[str]

    def __repr__(self) -> str:
        numbers = f"g_klt {self.cell.g_klt:.3g} nS, c_m {self.cell.c_m:.3g} pF"
        return f"<Cascade: {'doubtful, ' * bool(self.doubts)}{numbers}>"

    def interval(self, name: str, level: float = 0.9) -> tuple[Any, Any]:
        """The central interval of a parameter's posterior.

        Parameters
        ----------
        name : str
            A key of `draws`, such as "g_klt", or "rf".
        level : float
            The share of the posterior that the interval holds.

        Returns
        -------
        low, high : float
            Its ends. For "rf" they are arrays of (bands, lags).
        """
        require_known("inferred parameter", name, [*self.draws, "rf"])
        if not 0 < (level := as_number("level", level)) < 1:
            raise InputError(f"level is {level:g}; give a number between 0 and 1")
        if name == "rf":
            half = NormalDist().inv_cdf((1 + level) / 2) * self.rf_sd
            return self.rf - half, self.rf + half
        low, high = np.quantile(self.draws[name], [(1 - level) / 2, (1 + level) / 2]).tolist()
        return low, high

    def simulate(
        self,
        stimuli: Sound | Spectrogram | Stimulus | Sequence[Sound | Spectrogram | Stimulus],
        trials: int = 10,
        *,
        seed: int = 0,
    ) -> Responses:
        """Predicts the spikes for any sounds. For a current, give `cell` to `avisim.simulate`.

        Parameters
        ----------
        stimuli : Sound, Spectrogram or Stimulus, or several
            What to play.
        trials : int
            How many times each is played.
        seed : int
            The seed of the noise.

        Returns
        -------
        Responses
            The synthetic spikes, in ms from each onset.
        """
        given = stimuli if isinstance(stimuli, Sequence) else [stimuli]
        played: Any = [s.spectrogram or s.sound if isinstance(s, Stimulus) else s for s in given]
        (responses,) = simulate_sounds(
            played,
            self.receptive_field,
            {"cascade": self.cell},
            self.recipe,
            trials=trials,
            seed=seed,
        ).values()
        return responses

    def _main_rf(self) -> tuple[Floats, Floats, float]:
        if len(self.rf) == 1:
            return self.rf, np.zeros(1), self.recipe.hop_ms
        (song,) = demo_songs(1, rate_hz=max(2.5 * self.recipe.f_max_hz, 32_000))
        heard = spectrogram(song, self.recipe)
        return self.rf, heard.freq_hz, heard.frame_ms

    def _stored(self) -> dict[str, object]:
        plain = {
            name: dataclasses.asdict(getattr(self, name)) for name in ["receptive_field", "recipe"]
        }
        return vars(self) | plain | {"cell": cell_fields(self.cell)}

    @classmethod
    def _restored(cls, fields: Mapping[str, Any]) -> Self:
        rf = fields["receptive_field"]
        made = {
            "cell": cell_with(fields["cell"]),
            "receptive_field": (MatrixRF if "matrix" in rf else GaborRF)(**rf),
            "recipe": Recipe(**fields["recipe"]),
        }
        return cls(**{**fields, **made})
