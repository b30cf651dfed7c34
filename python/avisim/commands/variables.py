"""The variables of a sweep. A run has a value, as text, for each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from avisim.analyses import Analysis
from avisim.analyses.fields import Settings
from avisim.analyses.settings import RunOptions

Values = Mapping[str, str]


class SweptRun(NamedTuple):
    """`settings_file` is the TOML file that some of its settings came from."""

    values: Values
    analysis: Analysis
    settings: Settings
    options: RunOptions
    settings_file: Path | None


def label_of(values: Values) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def idle_variables(outcomes: Sequence[tuple[Values, Hashable]]) -> Iterator[str]:
    """Those that take several values, though the other variables alone decide each outcome."""
    for name in outcomes[0][0]:
        pairs = {
            (tuple(value for other, value in values.items() if other != name), outcome)
            for values, outcome in outcomes
        }
        changes = len({values[name] for values, _ in outcomes}) > 1
        if changes and len(pairs) == len({others for others, _ in pairs}):
            yield name
