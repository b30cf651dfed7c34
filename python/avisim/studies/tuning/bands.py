"""The half-width and the side-peak suppression of a spiny cell, for each band of inputs."""

from collections.abc import Iterator, Sequence

import numpy as np

from avisim.icx.hearing import play_sound
from avisim.icx.iccl_neuron import draw_inputs
from avisim.icx.sounds import noise_band
from avisim.icx.tuning import itd_tuning
from avisim.support.rows import Row, Rows

N_INPUTS = 200
USUAL = {"inputs": "drawn", "centre_khz": 6, "width_khz": 2}
TWO_TONES, SCATTERED = "the paper's two tones", "scattered best ITDs"
SCATTER_US = 100
# The lowest band has its side peaks near 333 µs.
ITD_US = np.arange(-400.0, 401, 10)
MEASURES = ("hw_us", "sps_percent", "hw_z", "sps_z")
_CENTRES_KHZ, _WIDTHS_KHZ = (3, 4, 5, 6, 7, 8), (0.5, 2, 3, 4)


def bands(quick: bool) -> Iterator[Row]:
    for centre in (3, 6) if quick else _CENTRES_KHZ:
        for width in (2, 4) if quick else _WIDTHS_KHZ:
            yield USUAL | {"centre_khz": centre, "width_khz": width}
    yield USUAL | {"inputs": SCATTERED}
    yield {"inputs": TWO_TONES, "centre_khz": None, "width_khz": None}


def band_rows(band: Row, seeds: Sequence[int], repeats: int) -> Rows:
    return [_row(band, seed, repeats) for seed in seeds]


def _row(band: Row, seed: int, repeats: int) -> Row:
    inputs = None
    if band["inputs"] != TWO_TONES:
        edges_khz = band["centre_khz"] + band["width_khz"] * np.array([-0.5, 0.5])
        scatter = {"itd_scatter_us": SCATTER_US} if band["inputs"] == SCATTERED else {}
        inputs = draw_inputs(N_INPUTS, edges_khz, seed, **scatter)
    found = play_sound(
        noise_band(seed=seed),
        itd_us=ITD_US,
        inputs=inputs,
        repeats=repeats,
        seed=seed,
        threads=1,
        progress=False,
    )
    cell = itd_tuning(np.tile(ITD_US, repeats), found.trials.ravel())
    summed = itd_tuning(ITD_US, found.input_hz.sum(axis=(1, 2)), noise=0)
    return {
        "table": "band_cells",
        **band,
        "seed": seed,
        **{name: getattr(cell, name) for name in MEASURES},
        **{f"summed_{name}": getattr(summed, name) for name in MEASURES},
        "curve_mv": found.trials.mean(axis=0) - found.rest_mv,
    }
