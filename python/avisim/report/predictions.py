"""A held-out sound, with a cell's spikes over a model's."""

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from avisim.data.sound import Spectrogram
from avisim.encoding.drawn_prediction import Drawn
from avisim.encoding.rates import BIN_MS
from avisim.plot.axes import MODEL_COLOUR, as_text
from avisim.plot.spikes import draw_predicted, draw_psth, draw_raster
from avisim.report import panels


def draw_prediction(part: SubFigure, drawn: Drawn) -> Axes:
    """Returns the panel of the rates."""
    sound, raster, rate = part.subplots(3, sharex=True)
    start_ms, stop_ms, n_drawn = drawn["start_ms"], drawn["stop_ms"], len(drawn["predicted"])
    panels.draw_spectrogram(sound, Spectrogram(**drawn["spectrogram"]), stop_ms)
    sound.set_title(as_text(panels.shortened(drawn["stimulus"], 60)))
    draw_raster(raster, drawn["predicted"], MODEL_COLOUR)
    draw_raster(raster, drawn["trains"], "black", n_drawn + 1)
    raster.set_yticks([n_drawn / 2, n_drawn + len(drawn["trains"]) / 2], ["model", "cell"])
    draw_psth(rate, drawn["trains"], start_ms, stop_ms, "0.7")
    draw_predicted(rate, drawn["rates_hz"], start_ms, BIN_MS, color=MODEL_COLOUR)
    rate.legend(rate.patches, ["cell", "model"], loc="upper right", ncols=2)
    rate.set(xlabel="time (ms)", xlim=(start_ms, stop_ms))
    return rate
