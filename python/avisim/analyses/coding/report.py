"""The report of `avisim coding`."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.analyses.coding.cell import DrawnCell
from avisim.analyses.coding.summary import describe_populations, populations_in
from avisim.data.recipe import PAIRED_CELLS
from avisim.data.sound import Spectrogram
from avisim.groups.measures import label_of
from avisim.plot.axes import colour_of, log_x
from avisim.plot.decoding import draw_accuracy, draw_confusion
from avisim.plot.spikes import draw_psth, draw_raster
from avisim.report import coding_panels, panels
from avisim.report.chapter import Chapter, Page, headed, shown_median
from avisim.store.result import Result
from avisim.support.rows import Rows, column

_RESPONSE_COLUMNS = {
    "cell": "cell",
    "spontaneous_hz": "spontaneous rate (Hz)",
    "driven_hz": "driven rate (Hz)",
    "responds": "responds",
    "responds_p": "p",
    "latency_ms": "latency (ms)",
    "reliability": "reliability",
    "d_prime": "d′ between stimuli",
}
_RATE_COLUMNS = {
    "cell": "cell",
    "n_trials": "trials",
    "n_syllables": "syllables",
    "rate_hz": "rate (Hz)",
    "selectivity": "selectivity",
    "total_entropy": "total entropy",
    "noise_entropy": "noise entropy",
    "mi": "MI",
    "efficiency": "efficiency",
    "mi_corrected": "corrected MI",
    "efficiency_corrected": "corrected efficiency",
}
_TIMING_COLUMNS = {
    "cell": "cell",
    "n_stimuli": "stimuli",
    "even_odd": "even/odd r",
    "cc_max": "CCmax",
    "template_accuracy": "accuracy by templates",
    "accuracy": "by k-means",
    "chance": "its chance",
    "best_tau_ms": "best τ (ms)",
    "level_r": "r with level",
    "slope_r": "r with slope",
    "coherence_edge_hz": "coherence edge (Hz)",
}


def page_of(found: Result) -> Page:
    rows, settings = found.tables["cells"], found.settings
    drawn: list[DrawnCell] = found.data["cells"]
    of_kinds = {name: label_of(name) for name in rows[0] if name.startswith("d_prime_")}
    chapters = [
        Chapter(
            "Responses",
            "A cell responds if sound changes its rate, or if its timing repeats between trials. "
            "Reliability is the mean correlation between two trials. d′ is a difference between "
            "mean rates, in SDs of single trials.",
            table=headed(rows, _RESPONSE_COLUMNS | of_kinds),
        ),
        Chapter(
            "The rate code",
            f"From each syllable's firing rates, in {settings['bins']} bins; entropies are in "
            "bits. Selectivity is 0 if all syllables drive the cell alike, and 1 if only one does. "
            "Plain MI, as published, is well above 0 even for a cell that ignores the sound. The "
            "corrected MI is near 0 for such a cell.",
            table=headed(rows, _RATE_COLUMNS),
        ),
        Chapter(
            "Timing",
            "Even/odd r compares the PSTHs of alternate trials, and CCmax is the highest r that a "
            "model can expect. Decoding by van Rossum distance matches each train to the others' "
            "templates, or clusters the trains by k-means. Its accuracies are means over the time "
            "constants.",
            table=headed(rows, _TIMING_COLUMNS),
        ),
    ]
    if populations := found.tables.get("populations"):
        text = " ".join(describe_populations(populations))
        text += " A band holds 90% of the random draws of cells."
        chapters.append(Chapter("Decoding from populations", text, [_sizes_figure(populations)]))
    if len(rows) > 2:
        chapters.append(Chapter("The cells together", figures=[_population_figure(rows)]))
    for place, (row, arrays) in enumerate(zip(rows, drawn, strict=False)):
        colour = colour_of(row["cell"].rpartition("/")[2], place)
        text = f"Above: {arrays['example']['stimulus']}, with its syllables marked."
        if arrays["decoding"]:
            text += " Decoding uses the spikes from {:.0f} to {:.0f} ms.".format(
                *arrays["window_ms"]
            )
        chapters.append(
            Chapter(row["cell"], text, [_cell_figure(arrays, colour, settings["bin_ms"])])
        )
    subject = "The cell" if len(rows) == 1 else f"The median of the {len(rows)} cells"
    lead = (
        f"{subject} from {settings['data']} has a selectivity of "
        f"{shown_median(rows, 'selectivity')}, on a scale from 0 to 1. Its rate tells "
        f"{shown_median(rows, 'mi_corrected')} bits about the syllable, after correction for bias. "
        f"Its spikes name the sound with an accuracy of {shown_median(rows, 'accuracy')}, where "
        f"chance is {shown_median(rows, 'chance')}."
    )
    if len(drawn) < len(rows):
        lead += f" The first {len(drawn)} are drawn; --only chooses others."
    return Page("What the spikes encode", lead, chapters)


def _sizes_figure(rows: Rows) -> Figure:
    figure, ((axes,),) = panels.grid(1, 1, 3.2, 6)
    for place, own in enumerate(populations_in(rows)):
        sizes, colour = column(own, "n_cells"), colour_of(own[0]["group"], place)
        axes.fill_between(
            sizes, column(own, "low_90"), column(own, "high_90"), color=colour, alpha=0.2, lw=0
        )
        axes.plot(
            sizes,
            column(own, "accuracy"),
            "o-",
            color=colour,
            label=panels.shortened(own[0]["group"]),
        )
        if own[0]["recorded_together"] in ("all", "some"):
            axes.plot(
                sizes,
                column(own, "shuffled_accuracy"),
                "--",
                color=colour,
                label="with trials shuffled",
            )
        axes.axhline(own[0]["chance"], color=colour, linestyle=":", linewidth=0.8)
    log_x(axes)
    axes.set(xlabel="number of cells", ylabel="accuracy (dotted: chance)", ylim=(0, 1.03))
    axes.legend(loc="lower right")
    return figure


def _population_figure(rows: Rows) -> Figure:
    pairs = [
        ("selectivity", "mi_corrected"),
        ("rate_hz", "selectivity"),
        ("mi_corrected", "accuracy"),
    ]
    figure, axes = panels.grid(1, len(pairs), 3.2)
    kinds = [row["cell"].rpartition("/")[2] for row in rows]
    colours = [colour_of(kind, -1) for kind in kinds]
    for panel, (x, y) in zip(axes[0], pairs, strict=True):
        panel.scatter(column(rows, x), column(rows, y), s=20, color=colours)
        panel.set(xlabel=coding_panels.LABELS[x], ylabel=coding_panels.LABELS[y])
    for kind in PAIRED_CELLS:
        if kind in kinds:
            axes[0, 0].scatter([], [], s=20, color=colour_of(kind), label=kind)
            axes[0, 0].legend()
    return figure


def _cell_figure(arrays: DrawnCell, colour: str, bin_ms: float) -> Figure:
    figure, (upper, lower) = panels.split(2, 1, 6, height_ratios=[3.4, 2.6])
    example = arrays["example"]
    sound, raster, psth = upper.subplots(3, 1, sharex=True)
    if example["spectrogram"]:
        panels.draw_spectrogram(sound, Spectrogram(**example["spectrogram"]), example["stop_ms"])
    else:
        sound.set_axis_off()
        sound.text(0.5, 0.5, "no audio", ha="center", color="0.4", transform=sound.transAxes)
    for onset_ms, offset_ms, _ in example["syllables"]:
        raster.axvspan(onset_ms, offset_ms, facecolor="0.92", edgecolor="white")
    draw_raster(raster, example["trains"], colour)
    raster.set_ylabel("trial")
    draw_psth(psth, example["trains"], 0, example["stop_ms"], colour, bin_ms)
    psth.set(xlabel="time (ms)", xlim=(0, example["stop_ms"]))

    n_panels = 1 + 2 * bool(arrays["decoding"]) + ("coherence" in arrays)
    axes = lower.subplots(1, n_panels, squeeze=False)[0]
    coding_panels.draw_distribution(axes[0], arrays, colour)
    if arrays["decoding"]:
        _draw_decoding(axes[1], axes[2], arrays, colour)
    if "coherence" in arrays:
        axes[-1].plot(arrays["coherence_hz"], arrays["coherence"], color=colour)
        axes[-1].set(xlabel="frequency (Hz)", ylabel="coherence with the current", ylim=(0, None))
    return figure


def _draw_decoding(curve: Axes, matrix: Axes, arrays: DrawnCell, colour: str) -> None:
    tau_ms, accuracy, chance = (
        column(arrays["decoding"], name) for name in ["tau_ms", "accuracy", "chance"]
    )
    draw_accuracy(curve, tau_ms, accuracy, chance, colour)
    draw_confusion(matrix, arrays["confusion"])
    matrix.set_xlabel("decoded as, at the best τ")


# Pickled results of earlier releases name this.
write_report = page_of
