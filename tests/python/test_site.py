"""The manual as a site, and pages in a real browser."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
# A frame sets the width, since a browser's window cannot be as narrow as a phone.
PROBE = """<body><iframe src="{page}" width="{width}" onload="
    const page = this.contentDocument.documentElement;
    const broken = [...page.querySelectorAll('img')].filter(image => !image.naturalWidth);
    document.title = `overflow ${{page.scrollWidth - page.clientWidth}} broken ${{broken.length}}`;
"></iframe>"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for words in [ROOT / "scripts/site_pages.py", folder], ["-m", "zensical", "build", "--strict"]:
        built = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
        assert built.returncode == 0, built.stdout + built.stderr
    return folder / "site"


def test_every_page_is_in_the_menu():
    menu = (ROOT / "zensical.toml").read_text()
    pages = [page.relative_to(ROOT / "docs") for page in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f'"{page}"' not in menu] == []


@pytest.mark.slow
def test_the_site_has_search_equations_and_both_references(site):
    assert "coincidence factor" in (site / "search.json").read_text()
    assert "<math" in (site / "nrf.html").read_text()
    assert "infer_cascade" in (site / "reference/docstrings.html").read_text()
    assert "fit_nrf" in (site / "reference/headers.html").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not BROWSER, reason="neither Chromium nor Chrome is installed")
def test_pages_fit_a_phone_and_a_laptop_and_show_their_figures(site, command, tmp_path):
    command("icx", "--itd-us", 0, 120, 20, "--repeats", 1, "-o", "out")
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    for page in (tmp_path / "out/report.html", site / "tutorials/song-to-spikes.html"):
        for width in (375, 1280):
            (probe := tmp_path / "probe.html").write_text(
                PROBE.format(page=page.as_uri(), width=width)
            )
            words = [BROWSER, *flags, f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
            shown = subprocess.run(words, capture_output=True, text=True, timeout=120).stdout
            assert re.findall("<title>(.*)</title>", shown) == ["overflow 0 broken 0"], page
