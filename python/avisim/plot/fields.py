"""Receptive fields, and the other filters of GLMs and quadratic models."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from avisim.data.recipe import Recipe
from avisim.data.rf import GaborRF, GammaRF, MatrixRF
from avisim.data.sound import Spectrogram, demo_songs, white_noise
from avisim.data.sound import spectrogram as spectrogram_of
from avisim.errors import InputError
from avisim.glm.estimator import GLM
from avisim.glm.posterior import Posterior
from avisim.plot.axes import MODEL_COLOUR, add_legend, as_axes, colour_of, log_x
from avisim.plot.sounds import draw_bands
from avisim.quadratic.estimator import QuadraticModel
from avisim.quadratic.fits import QuadraticFit
from avisim.support.checks import Floats, as_finite, as_instance, as_whole, require_known

_DRAWN_EIGENVALUES = 30


def rf(
    rf: GaborRF | GammaRF | MatrixRF | GLM | ArrayLike,
    ax: Axes | None = None,
    *,
    spectrogram: Spectrogram | None = None,
    recipe: Recipe | str | None = None,
) -> Axes:
    """Draws a receptive field (RF) as an image, or as a line if it has one band.

    Positive weights are red and negative ones blue, on a scale that is symmetric about 0.

    Parameters
    ----------
    rf : GaborRF, GammaRF, MatrixRF, GLM or array
        The RF, a fitted GLM, or weights as (bands, lags) with the lowest band first.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    spectrogram : Spectrogram, optional
        One that the RF acts on, whose bands and frames give the axes their kHz and ms. Without it,
        a GLM uses its own bands and frames, a GaborRF the recipe's, and a GammaRF those of
        `white_noise`. A MatrixRF or an array is then drawn against band and frame numbers.
    recipe : Recipe or str, optional
        How a GaborRF or a GammaRF is sampled. The default is that of its `weights`.

    Returns
    -------
    Axes
        The Axes that was drawn on. Its ``images[0]`` can be given to a colour bar.

    Examples
    --------
    >>> import avisim as av
    >>> av.plot.rf(av.draw_rfs(1)[0]).get_xlabel()
    'lag (ms)'
    """
    if spectrogram is not None:
        as_instance("the spectrogram", spectrogram, Spectrogram)
    if isinstance(rf, GaborRF | GammaRF):
        spectrogram = spectrogram or _usual_spectrogram(rf, recipe)
        weights = rf.weights(spectrogram) if recipe is None else rf.weights(spectrogram, recipe)
    elif recipe is not None:
        raise InputError("a recipe only samples a GaborRF or a GammaRF; leave it out")
    elif isinstance(rf, GLM):
        weights, heard = rf.rf_, rf._fit.front_end
        own = Spectrogram(weights, heard.freq_hz, heard.frame_ms)
        spectrogram = heard.spectrogram(spectrogram or own)
    else:
        given = rf.matrix if isinstance(rf, MatrixRF) else rf
        weights = as_finite("the RF", given, 2, promote=True)
    if not weights.size:
        raise InputError("the RF is empty; give weights as (bands, lags)")
    if spectrogram and len(spectrogram.freq_hz) != len(weights):
        raise InputError(
            f"the RF has {len(weights)} bands and the spectrogram {len(spectrogram.freq_hz)}; "
            "give a spectrogram that the RF acts on"
        )
    ax = as_axes(ax)
    if spectrogram:
        draw_rf(ax, weights, spectrogram.freq_hz, spectrogram.frame_ms)
    else:
        draw_rf(ax, weights, np.zeros(len(weights)), 1)
        ax.set_xlabel("lag (frames)")
    return ax


def history(model: GLM, ax: Axes | None = None, *, posterior: Posterior | None = None) -> Axes:
    """Draws how a spike changes a GLM's log rate, against the time since that spike in ms.

    Negative values are adaptation. The refractory period, in which the rate is 0, is not drawn.

    Parameters
    ----------
    model : GLM
        A fitted model.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    posterior : Posterior, optional
        This model's posterior, which adds a 90% interval as a band.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    fitted = as_instance("the model", model, GLM)._fit.model
    tau_ms = np.array(fitted.shape.tau_ms)
    times_ms = np.geomspace(1, 3 * tau_ms.max(initial=10), 200)
    decays = np.exp(-times_ms / tau_ms[:, np.newaxis])
    interval = None
    if posterior is not None:
        source = as_instance("the posterior", posterior, Posterior)._fit.model
        if not np.array_equal(source.history, fitted.history):
            raise InputError("the posterior is of another fit; give this model's posterior")
        interval = np.quantile(-posterior.history @ decays, [0.05, 0.95], axis=(0, 1))
    ax = as_axes(ax)
    draw_history(ax, times_ms, -model.history_ @ decays, interval)
    return ax


def feature(
    model: QuadraticModel, ax: Axes | None = None, *, index: int = 0, fit: str = "low_rank"
) -> Axes:
    """Draws one feature of a quadratic model as an RF, with its eigenvalue in the title.

    Parameters
    ----------
    model : QuadraticModel
        A fitted model.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    index : int
        Which feature, where 0 is the strongest.
    fit : {"low_rank", "full"}
        The fit whose feature it is.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    chosen = _quadratic_fit(model, fit)
    if not len(chosen.features):
        raise InputError(f"the {fit} fit has no features; plot.rf draws its linear filter h")
    index = as_whole("index", index, 0, len(chosen.features) - 1)
    heard, value = model._fit.front_end, chosen.eigenvalues[index]
    ax = as_axes(ax)
    draw_rf(ax, chosen.features[index], heard.freq_hz, heard.frame_ms)
    ax.set_title(f"{'excitatory' if value > 0 else 'suppressive'}, {value:+.2g}")
    return ax


def eigenvalues(model: QuadraticModel, ax: Axes | None = None, *, fit: str = "low_rank") -> Axes:
    """Draws the 30 eigenvalues of a quadratic model's J that are largest in magnitude.

    Positive ones are excitatory, and negative ones suppressive.

    Parameters
    ----------
    model : QuadraticModel
        A fitted model.
    ax : matplotlib Axes, optional
        Where to draw. By default it is a new pyplot figure.
    fit : {"low_rank", "full"}
        The fit whose J it is. For the full J, lines mark the limits of the significance tests.

    Returns
    -------
    Axes
        The Axes that was drawn on.
    """
    chosen = _quadratic_fit(model, fit)
    ax = as_axes(ax)
    draw_eigenvalues(ax, chosen.eigenvalues, model._fit.limits if fit == "full" else {})
    return ax


def draw_rf(axes: Axes, weights: Floats, freq_hz: Floats, frame_ms: float) -> None:
    if len(weights) == 1:
        axes.plot(np.arange(weights.shape[1]) * frame_ms, weights[0], color="0.2")
        axes.set_ylabel("weight")
    else:
        peak = float(np.abs(weights).max()) or 1
        stop_ms = (weights.shape[1] - 0.5) * frame_ms
        style = {"cmap": "RdBu_r", "vmin": -peak, "vmax": peak}
        draw_bands(axes, weights, freq_hz, -frame_ms / 2, stop_ms, **style)
    axes.set_xlabel("lag (ms)")


def draw_history(axes: Axes, times_ms: Floats, change: Floats, interval: Floats | None) -> None:
    if interval is not None:
        axes.fill_between(times_ms, *interval, color=MODEL_COLOUR, alpha=0.25, lw=0)
    axes.plot(times_ms, change, color=MODEL_COLOUR)
    axes.axhline(0, color="0.6", linewidth=0.6)
    log_x(axes)
    axes.set(xlabel="time after a spike (ms)", ylabel="change in log rate")


def draw_eigenvalues(axes: Axes, values: Floats, limits: Mapping[str, float]) -> None:
    values = values[:_DRAWN_EIGENVALUES]
    axes.plot(1 + np.arange(len(values)), values, ".", color="black")
    for place, (test, limit) in enumerate(limits.items()):
        axes.axhline(limit, color=colour_of(test, place), linewidth=0.8, label=f"{test} test")
        axes.axhline(-limit, color=colour_of(test, place), linewidth=0.8)
    axes.set(xlabel="order, by magnitude", ylabel="eigenvalue")
    add_legend(axes)


def _quadratic_fit(model: QuadraticModel, fit: str) -> QuadraticFit:
    as_instance("the model", model, QuadraticModel)
    require_known("fit", fit, ["low_rank", "full"])
    return model.full_ if fit == "full" else model.low_rank_


def _usual_spectrogram(rf: GaborRF | GammaRF, recipe: Recipe | str | None) -> Spectrogram:
    """Only its bands and the length of its frames matter."""
    if isinstance(rf, GammaRF):
        return white_noise(1)
    (song,) = demo_songs(1)
    return spectrogram_of(song) if recipe is None else spectrogram_of(song, recipe)
