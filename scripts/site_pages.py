"""Copies the manual into a folder for Zensical to build: python site_pages.py FOLDER

It adds the README and the full references, and sets the equations.
"""

import inspect
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from public_face import members, public_names  # noqa: E402


def main(folder: Path) -> None:
    docs = folder / "docs"
    shutil.rmtree(docs, ignore_errors=True)
    shutil.copytree(ROOT / "docs", docs)
    shutil.copy(ROOT / "zensical.toml", folder)
    pages = {
        **{page.relative_to(docs): page.read_text() for page in docs.rglob("*.md")},
        Path("index.md"): (ROOT / "README.md").read_text().replace("](docs/", "]("),
    }
    for name, text in pages.items():
        (docs / name).write_text(with_equations(with_inner_links(text, name)))
    (docs / "reference/docstrings.md").write_text("\n\n".join(["# Python in full", *docstrings()]))
    (docs / "reference/headers.md").write_text("\n\n".join(["# C++ in full", *headers()]))


def with_inner_links(markdown: str, page: Path) -> str:
    """A link to a file outside the manual becomes that file's path in the checkout."""

    def kept(link: re.Match[str]) -> str:
        target = (ROOT / "docs" / page).parent.joinpath(link[2]).resolve()
        inside = target.is_relative_to(ROOT / "docs")
        return link[0] if inside else f"{link[1]} (`{target.relative_to(ROOT)}`)"

    return re.sub(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)", kept, markdown)


def with_equations(markdown: str) -> str:
    """As MathML, which a browser sets without fetching anything."""
    return re.sub(
        r"^\$\$\n(.*?)\n\$\$$",
        lambda found: f'<div class="equation">{convert(found[1], display="block")}</div>',
        markdown,
        flags=re.S | re.M,
    )


def docstrings() -> Iterator[str]:
    for name, value in public_names():
        yield from entry("##", f"av.{name}", value)
        for member in members(value) if inspect.isclass(value) else []:
            found = getattr(value, member, None)
            if inspect.isroutine(found) or isinstance(found, property):
                yield from entry("###", f"{name}.{member}", found)


def entry(level: str, name: str, value: Any) -> Iterator[str]:
    yield f"{level} `{name}`"
    if callable(value) and (not inspect.isclass(value) or inspect.isfunction(value.__init__)):
        given = inspect.signature(value).parameters.values()
        shown = [p.replace(annotation=p.empty) for p in given if not re.match("self$|_", p.name)]
        call = textwrap.fill(f"{name}{inspect.Signature(shown)}", 90, subsequent_indent="    ")
        yield f"```python\n{call}\n```"
    lead, *sections = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(value) or "", flags=re.M)
    yield lead.replace("::\n", ":\n")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title == "Examples":
            yield re.sub(r"^>>> .*(?:\n.+)*", r"```pycon\n\g<0>\n```", text, flags=re.M)
        else:
            yield re.sub(r"^(\S.*)\n    ", r"\n`\1`\n:   ", text, flags=re.M)


def headers() -> Iterator[str]:
    for path in sorted(ROOT.glob("cpp/include/avisim/*/*.hpp")):
        code = re.sub(r"^#(pragma|include).*\n+", "", path.read_text(), flags=re.M)
        yield f"## `avisim/{path.parent.name}/{path.name}`\n\n```cpp\n{code}```"


if __name__ == "__main__":
    main(Path(sys.argv[1]))
