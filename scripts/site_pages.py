"""MkDocs hooks that add the README and the full references to the site, and set its equations."""

import html
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from public_face import members, public_names  # noqa: E402


def on_files(files: Any, config: Any) -> Any:
    pages = {
        "index.md": (ROOT / "README.md").read_text().replace("](docs/", "]("),
        "reference/docstrings.md": "\n\n".join(["# Python in full", *docstrings()]),
        "reference/headers.md": "\n\n".join(["# C++ in full", *headers()]),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: object) -> str:
    """A link to a file outside the manual becomes that file's path in the checkout."""

    def kept(link: re.Match[str]) -> str:
        target = (ROOT / "docs" / page.file.src_uri).parent.joinpath(link[2]).resolve()
        inside = target.is_relative_to(ROOT / "docs")
        return link[0] if inside else f"{link[1]} (`{target.relative_to(ROOT)}`)"

    return re.sub(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)", kept, markdown)


def on_page_content(content: str, **_: object) -> str:
    """As MathML, which a browser sets without fetching anything."""
    return re.sub(
        r'(?<=<div class="arithmatex">)\\\[(.*?)\\\]',
        lambda found: convert(html.unescape(found[1]), display="block"),
        content,
        flags=re.S,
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
