"""The settings of `avisim nrf`."""

from dataclasses import dataclass

from avisim.analyses.settings import EncodingSettings


@dataclass(frozen=True, kw_only=True)
class NRFSettings(EncodingSettings):
    """What `run_nrf` and `avisim nrf` take.

    Parameters
    ----------
    rf_ms : float
        The length in ms of each hidden unit's receptive field.
    n_units : int
        How many hidden units a network has.
    n_fits : int
        How many networks are averaged, which is a multiple of 8.
    strength : float
        The precision of the prior on the weights; a higher one gives a simpler model.
    step_ms : float
        About how often the model gives a rate, in ms.
    shared : bool
        Add networks that all the cells share, which predicts better if there are many.
    skip_parts : bool
        Do not measure what each part of the model buys, which takes three more fits.
    """

    rf_ms: float = 120
    n_units: int = 16
    n_fits: int = 16
    strength: float = 2
    step_ms: float = 5
    shared: bool = False
    skip_parts: bool = False
