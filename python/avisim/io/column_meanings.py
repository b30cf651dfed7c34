"""What the user says about a file's columns and keys: what each means, and which rows to keep."""

import math
import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from avisim.errors import InputError, listed

IGNORE = "ignore"
Columns = Mapping[str, str]
Keep = Mapping[str, object]
# A letter that is no part of a number or of NaN.
_LETTER = re.compile(r"[^\W\d_aenAEN]")


def column_key(name: str) -> str:
    """Makes "Latency (ms)" and "latency_ms" the same."""
    return re.sub(r"[\W_]+", "", name.lower().replace("µ", "u").replace("μ", "u"))


def fact_name(heading: str) -> str:
    """Makes "Bird ID" and "bird_id" the same."""
    return re.sub(r"\W+", "_", heading.lower()).strip("_") or heading


def as_text(value: object) -> str:
    """A value of a binary file, as a table would have it. A missing one is empty."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def comparable(text: str) -> str:
    """Makes "Good" and "good" the same, and "7.0" and "7"."""
    plain = text.strip().casefold()
    return re.sub(r"^(-?\d+)\.0+$", r"\1", plain) if plain.endswith("0") else plain


class Meanings:
    """The `columns` and `keep` of one call of a reader. It remembers which of them served.

    Columns that are `wanted_facts` about the cells need no note that they are not used.
    """

    def __init__(self, columns: Columns | None = None, keep: Keep | None = None) -> None:
        for name, given, example in [
            ("columns", columns, '{"bird": "cell"}'),
            ("keep", keep, '{"quality": "good"}'),
        ]:
            if given is not None and not isinstance(given, Mapping):
                raise InputError(f"{name} is {given!r}; give a mapping such as {example}")
        self._said = {column_key(str(k)): (str(k), str(v)) for k, v in (columns or {}).items()}
        self._kept = {column_key(str(k)): (str(k), _texts(v)) for k, v in (keep or {}).items()}
        self.wanted_facts: Collection[str] = ()
        self._used: set[str] = set()
        self._values_seen: dict[str, set[str]] = {}
        self._headings_seen: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._said or self._kept)

    def of(self, heading: str) -> str | None:
        """The meaning that the user gave to this column, if any."""
        return self._said.get(column_key(heading), ("", None))[1]

    def key_of(self, heading: str) -> str:
        """The key that a reader finds this column by. An ignored column has none."""
        if (own := column_key(heading)) not in self._said:
            return own
        key = column_key(self._said[own][1] or heading)
        return "" if key == IGNORE else key

    def may_head(self, line: str) -> bool:
        """A line of numbers holds no headings, unless the user has named a column by a number."""
        return bool(_LETTER.search(line)) or not all(map(_LETTER.search, self._said))

    def see(self, headings: Iterable[str]) -> None:
        for heading in headings:
            self._headings_seen[heading] = None
            if self.of(heading) and not self.key_of(heading):
                self.use(heading)

    def use(self, heading: str) -> None:
        self._used.add(column_key(heading))

    def selects_by(self, heading: str) -> bool:
        return column_key(heading) in self._kept

    def selected(self, heading: str, texts: Collection[str]) -> list[bool]:
        """Which of a column's values `keep` asks for."""
        key = column_key(heading)
        plain = {text: comparable(text) for text in set(texts)}
        self._values_seen.setdefault(key, set()).update(plain.values())
        return [plain[text] in self._kept[key][1] for text in texts]

    def require_known(self, known: Collection[str], shown: str) -> None:
        """`known` are column keys, and `shown` lists them for the user."""
        for heading, meaning in self._said.values():
            if column_key(meaning) not in {*known, IGNORE}:
                raise InputError(
                    f"the column {heading!r} is said to mean {meaning!r}, which is unknown; the "
                    f"meanings are {shown} and {IGNORE}"
                )

    def require_used(self, source: object) -> None:
        """Call this last: a word that changed nothing is most likely a mistake."""
        there = listed(self._headings_seen, 20) or "none"
        seen = set(map(column_key, self._headings_seen))
        for key, (heading, meaning) in self._said.items():
            if key not in seen:
                raise InputError(
                    f"{source}: has no column or key {heading!r} to read as {meaning}; check the "
                    f"name (it has {there})"
                )
            if key not in self._used:
                raise InputError(
                    f"{source}: {heading!r} cannot mean {meaning} here; give it another meaning, "
                    f"or {IGNORE}"
                )
        for key, (heading, wanted) in self._kept.items():
            if key not in self._values_seen:
                raise InputError(
                    f"{source}: has no column or key {heading!r} to keep rows by; check the name "
                    f"(it has {there})"
                )
            if absent := sorted(wanted - self._values_seen[key]):
                raise InputError(
                    f"{source}: {heading!r} is never {absent[0]!r}; keep one of its values, which "
                    f"are {listed(sorted(self._values_seen[key]), 8)}"
                )


def mappings_of_flags(
    column: Columns | Iterable[str], keep: Keep | Iterable[str]
) -> tuple[Columns, Keep]:
    """The `columns` and `keep` that the words of --column and --keep stand for."""
    return (
        column if isinstance(column, Mapping) else _columns_in(column),
        keep if isinstance(keep, Mapping) else _kept_in(keep),
    )


def _columns_in(words: Iterable[str]) -> Columns:
    columns: dict[str, str] = {}
    for word in words:
        heading, _, meaning = word.rpartition("=")
        if not heading or not meaning:
            raise InputError(f"--column is {word!r}; give NAME=MEANING, as in bird=cell")
        if columns.setdefault(heading, meaning) != meaning:
            raise InputError(
                f"--column gives {heading!r} the meanings {columns[heading]} and {meaning}; "
                "give it one"
            )
    return columns


def _kept_in(words: Iterable[str]) -> Keep:
    kept: dict[str, list[str]] = {}
    for word in words:
        heading, equals, value = word.partition("=")
        if not heading or not equals:
            raise InputError(f"--keep is {word!r}; give NAME=VALUE, as in quality=good")
        kept.setdefault(heading, []).append(value)
    return kept


def _texts(wanted: object) -> set[str]:
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes)
    values = wanted if several and isinstance(wanted, Iterable) else [wanted]
    return {comparable(as_text(value)) for value in values}
