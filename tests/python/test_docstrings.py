"""Every public name has a NumPy-style docstring that leaves out no parameter, field or result."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Iterator

from public_face import internal_fields, members, public_names


def section(doc, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", doc, re.S | re.M)
    return found[1] if found else ""


def explained(doc):
    """The names that have a description under Parameters or Attributes."""
    titles = ["Parameters", "Other Parameters", "Attributes"]
    text = "\n".join(section(doc, title) for title in titles)
    heads = re.findall(r"^(\S[^:\n]*)(?::.*)?\n +\S", text, re.M)
    return {name for head in heads for name in re.findall(r"\w+", head)}


def unexplained(names, doc):
    known = explained(doc) | {"self", "cls"}
    return [f"`{name}`" for name in names if name not in known and not name.startswith("_")]


def function_gaps(function):
    doc, signature = inspect.getdoc(function), inspect.signature(function)
    if not doc:
        return ["a docstring"]
    gaps = unexplained(signature.parameters, doc)
    returns = signature.return_annotation not in (None, "None", signature.empty)
    return [*gaps, "Returns"] if returns and not section(doc, "Returns").strip() else gaps


def class_gaps(kind):
    doc = inspect.cleandoc(kind.__doc__ or "")
    # A dataclass with no docstring is given its signature as one.
    if not doc or doc.startswith(f"{kind.__name__}("):
        return ["a docstring"]
    names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names += getattr(kind, "_fields", ())
    if inspect.isfunction(kind.__init__):
        names += inspect.signature(kind.__init__).parameters
    return unexplained(
        [name for name in dict.fromkeys(names) if name not in internal_fields(kind)], doc
    )


def gaps_of(name, value) -> Iterator[tuple[str, list[str]]]:
    if inspect.isroutine(value):
        yield name, function_gaps(value)
    elif inspect.isclass(value):
        yield name, class_gaps(value)
        for member in members(value):
            found = getattr(value, member, None)
            if isinstance(found, property | functools.cached_property):
                yield f"{name}.{member}", [] if found.__doc__ else ["a docstring"]
            elif inspect.isroutine(found):
                yield f"{name}.{member}", function_gaps(found)


def test_the_public_face_is_documented_in_full():
    found = [each for name, value in public_names() for each in gaps_of(name, value)]
    assert len(found) > 100
    missing = [f"{name} lacks {', '.join(gaps)}" for name, gaps in found if gaps]
    assert not missing, "\n" + "\n".join(missing)


def test_each_kind_of_gap_is_found():
    def rate(train: list, stop_ms: float, start_ms: float = 0) -> float:
        """A rate up to stop_ms.

        Parameters
        ----------
        train : list
            The spike times.
        start_ms : float
        """

    @dataclasses.dataclass
    class Bare:
        rate_hz: float

    @dataclasses.dataclass
    class Brief:
        """A rate_hz."""

        rate_hz: float

    assert function_gaps(rate) == ["`stop_ms`", "`start_ms`", "Returns"]
    assert class_gaps(Bare) == ["a docstring"]
    assert class_gaps(Brief) == ["`rate_hz`"]
