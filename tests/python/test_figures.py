import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib.text import Text

from avisim import plot
from avisim.plot.axes import log_x
from avisim.report import images, panels


def texts_of(figure):
    figure.draw_without_rendering()
    return {text.get_text() for text in figure.findobj(Text)}


@pytest.mark.parametrize(
    ("scale", "limits", "label"),
    [("log", (0.5, 3e5), "1e4"), ("log", (0.2, 0.6), "0.3"), ("symlog", (0, 1e3), "100")],
)
def test_log_axes_have_plain_labels_on_major_and_minor_ticks(scale, limits, label):
    with images.drawing(1):
        figure, ((axes,),) = panels.grid(1, 1, 2)
        axes.set(xscale=scale, xlim=limits)
        assert any("$" in text for text in texts_of(figure))
        axes.clear()
        log_x(axes, scale)
        axes.set_xlim(limits)
        texts = texts_of(figure)
    assert label in texts
    assert not any("$" in text for text in texts)


def test_no_report_makes_a_log_axis_or_mathtext_of_its_own():
    pattern = r"[xy]scale\b|semilog|loglog|LogNorm|\blog=True|[mM]ath[tT]ext\b *[(=]|\$"
    found = [
        (path.name, word)
        for module in (panels, plot)
        for path in Path(module.__file__).parent.rglob("*.py")
        for word in re.findall(pattern, path.read_text())
    ]
    # The dollar signs are those that as_text escapes.
    assert found == [("axes.py", "$"), ("axes.py", "$"), ("axes.py", "xscale")]


def test_the_glm_report_shows_no_raw_mathtext(command, monkeypatch):
    # As a user's matplotlibrc may have it.
    monkeypatch.setitem(matplotlib.rcParams, "axes.formatter.use_mathtext", True)
    command("simulate", "--demo", "--check", 0, "--rf", "wideband", "--cell", "tonic", "-o", "cell")
    texts = set()
    monkeypatch.setattr(images, "_data_url", lambda figure: texts.update(texts_of(figure)))
    quick = ["--rank", 1, "--l1-share", 0, "--posterior", "laplace", "--threads", 1]
    command("glm", "cell", *quick, "--strength", 10, 100, 1000, "--trials", 20, "-o", "out")
    assert {"strength of the penalty", "1000"} <= texts
    assert not any("$" in text for text in texts)


@pytest.mark.draws
def test_a_report_spells_out_the_abbreviations_that_it_uses(command):
    command("icx", "--itd-us", 0, 120, 20, "--repeats", 1, "-o", "out")
    listed = re.findall("<li><strong>(.*?)</strong>", Path("out/report.html").read_text())
    # From its title, an axis and a table's heading.
    assert {"ICx", "ITD", "MSE"} <= set(listed)
    assert "PSTH" not in listed
