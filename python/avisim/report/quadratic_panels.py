"""Panels of quadratic models, which the command and the study share."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from avisim.quadratic.tables import DrawnCell
from avisim.report import panels
from avisim.report.chapter import Chapter
from avisim.support.checks import Floats
from avisim.support.rows import Rows

FIT_NAMES = {"full": "full J", "low_rank": "low rank"}
CAPTION = (
    "Each fit has a row of its strongest eigenvectors, with their eigenvalues, and a row of the "
    "gammatone shapes that make up J, with their weights. A positive number is excitatory; "
    "swapping an image's red and blue would change nothing. Eigenvectors mix features, so the "
    "two rows need not match one to one."
)
_COLUMNS = 6
# Each image of a row, with its title.
_Images = Sequence[tuple[str, Floats]]


def score_chapter(rows: Rows, test: str = "both", title: str = "Scores and features") -> Chapter:
    table = [
        {
            **{key: row[key] for key in ["cell", "area"] if key in row},
            "linear": row["linear_bits_per_spike"],
            **{label: row[f"{name}_bits_per_spike"] for name, label in FIT_NAMES.items()},
            **{
                f"features, {label}": f"+{row[name + '_excitatory']} −{row[name + '_suppressive']}"
                for name, label in FIT_NAMES.items()
            },
            "by the shuffle test": row["shuffle_features"],
        }
        for row in rows
    ]
    tests = "both the shift and the shuffle test" if test == "both" else f"the {test} test"
    text = (
        "Bits per spike on held-out sounds, and the excitatory (+) and suppressive (−) features. "
        f"Those of the full J pass {tests}. Once a cell has real features, song's correlations "
        "inflate that number; the low rank, chosen on held-out likelihood, is the better count."
    )
    return Chapter(title, text, table=table)


def features_figure(
    cell: DrawnCell, fits: Sequence[str] = tuple(FIT_NAMES), title: str = ""
) -> Figure:
    rows: list[tuple[str, _Images]] = []
    for name in fits:
        label, fit = FIT_NAMES[name], cell["full"] if name == "full" else cell["low_rank"]
        strongest = zip(fit["eigenvalues"], fit["features"], strict=False)
        rows.append((label, [(f"{value:+.2g}", feature) for value, feature in strongest]))
        shapes = [
            (f"{i}: {s['weight']:+.2g}\n{'broad' if s['broadband'] else 'narrow'}", s["values"])
            for i, s in enumerate(fit["shapes"])
        ]
        if shapes:
            rows.append(("its shapes", shapes))
    columns = max(_COLUMNS, *(len(images) for _, images in rows))
    figure, axes = panels.grid(len(rows), columns, 0.3 + 1.6 * len(rows))
    for (label, images), row in zip(rows, axes, strict=True):
        _draw_row(row, label, images, cell)
    figure.suptitle(title)
    return figure


def _draw_row(row: Sequence[Axes], label: str, images: _Images, cell: DrawnCell) -> None:
    for place, axes in enumerate(row):
        if place < len(images):
            title, values = images[place]
            panels.draw_rf(axes, values, cell["freq_hz"], cell["frame_ms"])
            axes.set(title=title, ylabel="" if place else f"{label}\nkHz")
        else:
            axes.set_axis_off()
    if not images:
        row[0].text(0, 0.5, f"{label}: no features", in_layout=False)
