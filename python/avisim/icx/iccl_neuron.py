"""Neurons of the owl's ICcl, which are the inputs of an ICx cell."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avisim import _core
from avisim.errors import InputError
from avisim.support.checks import (
    Floats,
    as_finite,
    as_floats,
    as_number,
    as_seed,
    as_whole,
    coerce_fields,
    field_names,
    require_known,
)


@dataclass(frozen=True, kw_only=True)
class IcclNeuron:
    """A neuron of the lateral shell of the owl's central inferior colliculus (ICcl).

    Its rate for loud noise is `base_hz` + `drive_hz` F(ITD) G(ILD), where F and G are 1 at their
    best. An interaural time difference (ITD) is positive where the right ear leads, and a level
    difference (ILD) where the right ear is louder. docs/owl-inputs.md has the equations.

    Parameters
    ----------
    best_khz, bandwidth_khz : float
        The mean and the SD of its Gaussian over frequency, in kHz. They set the period of F, and
        how fast its side peaks fall off.
    best_itd_us : float
        The ITD of its main peak, in µs.
    sharpness : float
        How narrow the peaks of F are. At 0, F follows the correlation between the ears linearly.
    best_ild_db : float
        The ILD at which the Gaussian G peaks, in dB.
    width_below_db, width_above_db : float
        The SDs of G on each side of the best ILD, in dB.
    base_hz : float
        Its rate in silence.
    drive_hz : float
        What the best sound adds to that rate.
    itd_floor, ild_floor : float
        The lowest values of F and of G, from 0 to 1.
    itd_us_per_db : float
        How far the best ITD moves for each dB above the best ILD, in µs.

    Examples
    --------
    >>> IcclNeuron(best_itd_us=50).rate_hz([50, 130], 0).round()
    array([79.,  4.])
    """

    best_khz: float = 6
    bandwidth_khz: float = 0.72
    best_itd_us: float = 0
    sharpness: float = 1
    best_ild_db: float = 0
    width_below_db: float = 9
    width_above_db: float = 9
    base_hz: float = 3
    drive_hz: float = 76
    itd_floor: float = 0
    ild_floor: float = 0
    itd_us_per_db: float = 0

    def __post_init__(self) -> None:
        coerce_fields(self)
        _core.validate_iccl_neuron(self)

    def replace(self, **changes: float) -> "IcclNeuron":
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            New values, by name.

        Returns
        -------
        IcclNeuron
            The copy.
        """
        for name in changes:
            require_known("field of an IcclNeuron:", name, field_names(self))
        return dataclasses.replace(self, **changes)

    def rate_hz(self, itd_us: ArrayLike, ild_db: ArrayLike) -> Floats:
        """The steady rate for loud broadband noise.

        Parameters
        ----------
        itd_us, ild_db : array_like
            The ITDs in µs and the ILDs in dB, which are broadcast against each other.

        Returns
        -------
        ndarray
            The rates in Hz, in the broadcast shape.
        """
        given = as_floats("itd_us", itd_us, None), as_floats("ild_db", ild_db, None)
        try:
            itds, ilds = np.broadcast_arrays(*given)
        except ValueError:
            raise InputError(
                f"itd_us and ild_db have the shapes {given[0].shape} and {given[1].shape}; give "
                "as many of each, or the ITDs as a column to get every pair"
            ) from None
        return np.reshape(_core.iccl_rates_hz(self, itds.flatten(), ilds.flatten()), itds.shape)


def draw_inputs(
    n: int,
    band_khz: ArrayLike = (5, 7),
    seed: int = 0,
    *,
    best_itd_us: float = 0,
    best_ild_db: float = 0,
    itd_scatter_us: float = 10,
    ild_scatter_db: float = 3,
) -> list[IcclNeuron]:
    """Draws the inputs of one ICx cell, with the statistics of recorded ICcl neurons.

    Their rates, bandwidths and sharpness of tuning vary as the owl's do. How far their best
    interaural time and level differences (ITDs and ILDs) scatter is an assumption.
    docs/owl-inputs.md has the distributions.

    Parameters
    ----------
    n : int
        How many to draw. The first ones are the same for any number.
    band_khz : pair of float
        The range over which their best frequencies are uniform, within 0.2 to 12 kHz.
    seed : int
        The seed from which they are drawn. Give each population of a cell its own.
    best_itd_us, best_ild_db : float
        The means of their best ITDs in µs, and of their best ILDs in dB.
    itd_scatter_us, ild_scatter_db : float
        The SDs around those means.

    Returns
    -------
    list of IcclNeuron
        The inputs. Join two populations with `+`.

    Examples
    --------
    >>> inputs = draw_inputs(100) + draw_inputs(50, seed=1, best_itd_us=50)
    >>> len(inputs), all(5 <= each.best_khz <= 7 for each in inputs)
    (150, True)
    """
    band = as_finite("band_khz", band_khz, 1, promote=True)
    if len(band) != 2:
        raise InputError(f"band_khz is {band_khz!r}; give its two edges, such as (5, 7)")
    return _core.draw_inputs(
        as_whole("n", n, 1, _core.MOST_DRAWN_INPUTS),
        low_khz=band[0],
        high_khz=band[1],
        seed=as_seed(seed),
        best_itd_us=as_number("best_itd_us", best_itd_us),
        best_ild_db=as_number("best_ild_db", best_ild_db),
        itd_scatter_us=as_number("itd_scatter_us", itd_scatter_us),
        ild_scatter_db=as_number("ild_scatter_db", ild_scatter_db),
    )
