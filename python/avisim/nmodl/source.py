"""The text of a mod file, and what can be told from it without parsing."""

import re
from dataclasses import dataclass
from functools import cached_property

_COMMENTS = re.compile(
    r"^[ \t]*VERBATIM\b.*?\bENDVERBATIM\b|\bCOMMENT\b.*?\bENDCOMMENT\b"
    r'|"(?:\\[^\n]|[^"\\\n])*"|\bREPRESENTS\s+\S+|(?:[:?]|\bTITLE\b)[^\n]*',
    re.S | re.M,
)
# C that computes nothing: it leaves a procedure, or includes the standard headers.
IDLE_C = r"(?:\s|return(?:\s+0)?\s*;|#include\s*<(?:c?math|c?stdlib|c?stdio)(?:\.h)?>)*"


def assignment_to(variable: str) -> str:
    return rf"\b{variable.partition('[')[0]}\b(\[[^\n]*\])?\s*=[^=]"


class UntranslatableError(Exception):
    """`pattern` finds the cause in the text, after the start of the block named `within`."""

    def __init__(self, reason: str, pattern: str, within: str = "") -> None:
        super().__init__(reason)
        self.pattern, self.within = pattern, within


@dataclass(frozen=True)
class ModFile:
    """One mechanism. A built-in one has no text, since the core has its equations."""

    name: str
    is_point: bool
    file: str = ""
    text: str = ""
    # NEURON's usetable, which changes the equations.
    uses_tables: bool = True

    @cached_property
    def code(self) -> str:
        """The text without its comments and with its strings emptied, line for line."""

        def blank(found: re.Match[str]) -> str:
            if found[0].startswith('"'):
                return '""'
            is_c = found[0].lstrip().startswith("VERBATIM")
            return found[0] if is_c else "\n" * found[0].count("\n")

        return _COMMENTS.sub(blank, self.text)

    def has(self, keyword: str) -> bool:
        return bool(re.search(rf"\b{keyword}\b", self.code))

    def assigns(self, variable: str) -> bool:
        return bool(re.search(assignment_to(variable), self.code))

    @property
    def mixes_methods(self) -> bool:
        """NEURON's `secondorder` halves dt for all of such a file, and doubles back only a part."""
        methods = re.findall(r"\bSOLVE\s+\w+\b(?!\s+STEADYSTATE)(?:\s+METHOD\s+(\w+))?", self.code)
        return len(methods) > 1 and bool({*methods} - {"", "cnexp", "after_cvode"})

    @property
    def has_c(self) -> bool:
        """Whether compiling it could run code that is no equation. Comments count, to be safe."""
        rest = re.sub(rf"\bVERBATIM\b{IDLE_C}\bENDVERBATIM\b", "", self.text)
        # NEURON copies a title and units into C++ strings as they are.
        has_quotes = re.search(r'\bTITLE\b[^\n]*["\\]', self.text) or re.search(
            r'["\\]', re.sub(r'(?m)^[^"(\n]*\bprintf\s*\(\s*""', "", self.code)
        )
        return "VERBATIM" in rest or self.has("INCLUDE") or bool(has_quotes)

    def located(self, error: UntranslatableError) -> str:
        block = (
            re.search(rf"\b[A-Z]+\s+{error.within}\b\s*[({{]", self.code) if error.within else None
        )
        pattern = re.compile(error.pattern)
        found = pattern.search(self.code, block.start() if block else 0) or pattern.search(
            self.code
        )
        before = self.code.count("\n", 0, found.start()) if found else 0
        # NEURON's copy has each included file in place, between marks of its own.
        files, lines = [self.file], [1]
        for text in self.text.split("\n")[:before]:
            if text.startswith(":::end INCLUDE") and len(files) > 1:
                del files[-1], lines[-1]
            elif text.startswith(":::realpath"):
                files.append(text.removeprefix(":::realpath").strip().rpartition("/")[2])
                lines.append(1)
            else:
                lines[-1] += 1
        return f"{files[-1]}, line {lines[-1]}: {error}"
