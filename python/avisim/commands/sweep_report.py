"""The report of `avisim sweep`."""

from matplotlib.figure import Figure

from avisim.report import panels
from avisim.report.chapter import Chapter, Page, counted
from avisim.store.result import Result
from avisim.support.rows import Rows

_MOST_PANELS = 12
_MOST_ROWS = 200
_MOST_LABELS = 8
_NAMES = ("rf", "cell", "model")


def page_of(found: Result) -> Page:
    varied = found.summary["varied"]
    chapters = []
    for name, rows in found.tables.items():
        keys = list(dict.fromkeys(key for row in rows for key in row))
        table = [
            {key: _in_full(row[key]) if key in varied else row.get(key) for key in keys}
            for row in rows[:_MOST_ROWS]
        ]
        text = f"The first {_MOST_ROWS} rows of {name}.csv." * (len(rows) > _MOST_ROWS)
        chapters.append(Chapter(name.capitalize(), text, _figures(rows, keys, varied), table))
    lead = (
        f"This sweep made {counted(len(found.tables['runs']), 'run')} of “avisim "
        f"{found.settings['arguments']['run']}”. The figures show each number that changed "
        "between them. Each run has its own folder and report."
    )
    return Page(f"A sweep over {', '.join(varied)}", lead, chapters)


def _in_full(value: object) -> str:
    """Rounded, two values of a variable could pass for one."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _figures(rows: Rows, keys: list[str], varied: list[str]) -> list[Figure]:
    """Each number that changes, against the first of the varied values."""
    changing = [
        key
        for key in keys
        if key not in varied
        and len({row[key] for row in rows if type(row.get(key)) in (int, float)}) > 1
    ][:_MOST_PANELS]
    if not changing:
        return []
    # A name that tells no rows of one run apart would only cut a line into points.
    n_runs = len({row["run"] for row in rows})
    names = [key for key in _NAMES if len({(row["run"], row.get(key)) for row in rows}) > n_runs]
    lines: dict[str, list[int]] = {}
    for place, row in enumerate(rows):
        parts = [f"{key}={_in_full(row[key])}" for key in varied[1:]] + [
            str(row[key]) for key in names if key in row
        ]
        lines.setdefault(", ".join(parts), []).append(place)
    numeric = all(isinstance(row[varied[0]], float) for row in rows)
    x = [row[varied[0]] if numeric else _in_full(row[varied[0]]) for row in rows]
    n_columns = min(4, max(2, len(changing)))
    n_rows = -(-len(changing) // n_columns)
    figure, axes = panels.grid(n_rows, n_columns, 0.5 + 2.3 * n_rows, width=2.75 * n_columns)
    if numeric:
        lines = {label: sorted(places, key=x.__getitem__) for label, places in lines.items()}
    for key, panel in zip(changing, axes.flat, strict=False):
        for label, places in lines.items():
            drawn = [i for i in places if type(rows[i].get(key)) in (int, float)]
            panel.plot(
                [x[i] for i in drawn],
                [rows[i][key] for i in drawn],
                ".-",
                label=panels.shortened(label, 40),
            )
        panel.set(xlabel=varied[0], ylabel=key)
    for panel in axes.flat[len(changing) :]:
        panel.set_axis_off()
    if 1 < len(lines) <= _MOST_LABELS:
        entries = axes[0, 0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=n_columns - 1)
    return [figure]
