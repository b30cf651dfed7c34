"""The report of `avisim quadratic`."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from avisim.analyses.encoding import DRAWN_CELLS
from avisim.plot.axes import add_legend, colour_of
from avisim.plot.fields import draw_eigenvalues
from avisim.quadratic.tables import DrawnCell
from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted, shown, shown_median
from avisim.report.quadratic_panels import CAPTION, FIT_NAMES, features_figure, score_chapter
from avisim.store.result import Result
from avisim.support.rows import Row, Rows, column, levels, where


def page_of(found: Result) -> Page:
    rows, tables = found.tables["cells"], found.tables
    chapters = [score_chapter(rows, found.settings["significance"])]
    drawn: Mapping[str, DrawnCell] = found.data["cells"]
    for name in levels(rows, "cell")[:DRAWN_CELLS]:
        cell = drawn[name]
        figures = [
            _search_figure(cell, where(tables["cross_validation"], cell=name)),
            features_figure(cell),
        ]
        relations = _relation_table(
            where(tables["pairs"], cell=name), where(tables["suppression"], cell=name)
        )
        chapters.append(Chapter(name, CAPTION, figures, relations))
    lead = _answer(rows[0])
    if len(rows) > 1:
        n_excited, n_suppressed = (
            sum(row[f"low_rank_{kind}"] > 0 for row in rows)
            for kind in ("excitatory", "suppressive")
        )
        lead = (
            f"Of {len(rows)} cells, the low-rank fit finds excitatory features in {n_excited} and "
            f"suppressive ones in {n_suppressed}. On held-out sounds it gains a median of "
            f"{shown_median(rows, 'low_rank_bits_per_spike')} bits per spike, where the linear fit "
            f"gains {shown_median(rows, 'linear_bits_per_spike')}."
        )
    return Page("Excitatory and suppressive features", lead, chapters)


def _answer(row: Row) -> str:
    return (
        f"The low-rank fit finds {row['low_rank_excitatory']} excitatory and "
        f"{counted(row['low_rank_suppressive'], 'suppressive feature')} in {row['cell']}. On "
        f"held-out sounds it gains {shown(row['low_rank_bits_per_spike'])} bits per spike over a "
        f"constant rate. One receptive field alone gains {shown(row['linear_bits_per_spike'])}, "
        f"and the full quadratic fit (J) gains {shown(row['full_bits_per_spike'])}."
    )


def _relation_table(pairs: Rows, suppression: Rows) -> Rows:
    return [
        {
            "fit": FIT_NAMES[row["fit"]],
            "relation": relation,
            "shapes": f"{row[first]} and {row[second]}",
            "angle (°)": row[angle],
            "holds": row[holds],
            "by chance": row["chance"],
        }
        for rows, relation, first, second, angle, holds in [
            (pairs, "quadrature", "first", "second", "phase_deg", "quadrature"),
            (suppression, "cross suppression", "excitatory", "suppressive", "angle_deg", "cross"),
        ]
        for row in rows
    ]


def _search_figure(cell: DrawnCell, tried: Rows) -> Figure:
    figure, ((linear, spectrum, search),) = panels.grid(1, 3, 2.7)
    panels.draw_rf(linear, cell["low_rank"]["h"], cell["freq_hz"], cell["frame_ms"])
    linear.set_title("h, at low rank")
    draw_eigenvalues(spectrum, cell["full"]["eigenvalues"], cell["limits"])
    spectrum.set_title("full J")
    for place, smoothness in enumerate(levels(tried, "smoothness")):
        for count, strength in enumerate(levels(tried, "strength")):
            x, y = (
                column(tried, k, smoothness=smoothness, strength=strength)
                for k in ["rank", "bits_per_spike"]
            )
            label = None if count else f"smoothness {smoothness:g}"
            search.plot(x, y, ".-", linewidth=0.8, color=colour_of("", place), label=label)
    search.set(xlabel="rank", ylabel="held-out bits per spike", title="one line for each strength")
    search.locator_params(axis="x", integer=True)
    add_legend(search)
    return figure


# Pickled results of earlier releases name this.
write_report = page_of
