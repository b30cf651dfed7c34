"""Spectrograms, and what else is laid out in bands or frames."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from avisim.data.responses import Stimulus
from avisim.data.sound import Sound, Spectrogram, first_onset_row
from avisim.data.sound import spectrogram as spectrogram_of
from avisim.errors import InputError
from avisim.plot.axes import as_axes
from avisim.support.checks import Floats


def spectrogram(sound: Spectrogram | Sound | Stimulus, ax: Axes | None = None) -> Axes:
    """Draws a spectrogram as an image, or as a line if it has one band.

    Each band is one row, labelled with its frequency in kHz. Time is in ms from the onset.

    Parameters
    ----------
    sound : Spectrogram, Sound or Stimulus
        A sound without a spectrogram gets that of the default recipe.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its ``images[0]`` can be given to a colour bar.

    Examples
    --------
    >>> import avisim as av
    >>> av.plot.spectrogram(av.demo_songs(1)[0]).get_ylabel()
    'frequency (kHz)'
    """
    drawn = _as_spectrogram(sound)
    ax = as_axes(ax)
    if len(drawn.values) == 1:
        draw_frames(ax, drawn.values[0], drawn, color="0.2")
        ax.set_ylabel("stimulus")
    else:
        draw_bands(ax, drawn.values, drawn.freq_hz, drawn.start_ms, drawn.stop_ms, cmap="magma")
    ax.set_xlabel("time (ms)")
    return ax


class BandAxis(FixedLocator):
    """Ticks on some bands. It keeps the frequencies of all, for the figure's table of numbers."""

    def __init__(self, rows: Any, freq_hz: Floats) -> None:
        super().__init__(rows)
        self.freq_hz = np.asarray(freq_hz)


def draw_frames(axes: Axes, values: Floats, frames: Spectrogram, **style: Any) -> None:
    times_ms = frames.start_ms + np.arange(len(values)) * frames.frame_ms
    axes.plot(times_ms, values, drawstyle="steps-post", linewidth=0.7, **style)


def draw_bands(
    axes: Axes, values: Floats, freq_hz: Floats, start: float, stop: float, **style: Any
) -> None:
    """One row for each band, since bands need not be evenly spaced. Unknown frequencies are 0."""
    extent = (start, stop, -0.5, len(values) - 0.5)
    axes.imshow(values, origin="lower", aspect="auto", extent=extent, **style)
    if np.any(freq_hz):
        rows = np.unique(np.linspace(0, len(values) - 1, 4).round().astype(int))
        axes.set_yticks(rows, [f"{freq_hz[row] / 1000:.1f}" for row in rows])
        axes.yaxis.set_major_locator(BandAxis(rows, freq_hz))
        axes.set_ylabel("frequency (kHz)")
        if half := first_onset_row(freq_hz):
            axes.axhline(half - 0.5, color="0.5", linewidth=0.8)
            axes.text(
                0.99, 0.97, "onsets", ha="right", va="top", color="0.5", transform=axes.transAxes
            )
    else:
        axes.locator_params(axis="y", integer=True)
        axes.set_ylabel("band")


def _as_spectrogram(given: object) -> Spectrogram:
    if isinstance(given, Stimulus):
        if not (given.spectrogram or given.sound):
            raise InputError(f"stimulus {given.name!r} has no sound; read it with sounds=")
        given = given.spectrogram or given.sound
    if isinstance(given, Sound):
        return spectrogram_of(given)
    if not isinstance(given, Spectrogram):
        raise InputError(
            f"the sound is a {type(given).__name__}; give a Spectrogram, a Sound or a Stimulus"
        )
    return given
