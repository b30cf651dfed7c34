"""`run_groups`, which is `avisim groups`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from avisim.analyses.grouping import Grouping
from avisim.analyses.groups.settings import GroupsSettings
from avisim.analyses.groups.sources import Source, joined, sources_of
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.errors import InputError
from avisim.groups.comparison import describe, differences
from avisim.groups.design import BIRD_FACTS
from avisim.groups.measures import numeric_columns
from avisim.io.column_meanings import fact_name
from avisim.io.facts import KnownCell, read_facts
from avisim.support.checks import require_known
from avisim.support.rows import Rows

_RESULT = "result"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GroupsResult(AnalysisResult):
    """What `run_groups` found. Its table `cells` has each cell's facts and measures.

    Attributes
    ----------
    differences : list of dict
        The table `groups`, with a row for each measure and pair of groups. docs/groups.md explains
        its columns.
    """

    differences: Rows


def run_groups(settings: GroupsSettings, options: RunOptions | None = None) -> GroupsResult:
    """Compares groups among the cells of earlier results, as `avisim groups` does.

    The birds are the units of each test, whether the groups lie within birds or between them.

    Parameters
    ----------
    settings : GroupsSettings
        The results, the facts about their cells, and which of those make the groups.
    options : RunOptions, optional
        Where the result goes.

    Returns
    -------
    GroupsResult
        Each difference with its interval. It can save itself, and write its report.
    """
    with running("groups", settings, options) as run:
        named = {*map(fact_name, [*settings.by, settings.bird or ""]), *BIRD_FACTS}
        sources = joined(sources_of(settings.results, named))
        facts, offered = _facts_of(sources, settings)
        bird = settings.bird or next((each.bird for each in sources if each.bird), None)
        grouping = Grouping.of_rows(facts, replace(settings, bird=bird), offered)
        if not grouping.by:
            raise InputError(
                "no fact makes groups of these cells; name one with --by, or give a table or a "
                "pattern of facts with --facts"
            )
        measured = [row for each in sources for row in each.cells]
        for name in settings.measure:
            require_known("measure", name, numeric_columns(measured))
        shared = [k for k in sources[0].measures if all(k in each.measures for each in sources)]
        if not (measures := list(dict.fromkeys(settings.measure)) or shared):
            raise InputError("the results have no measure in common; give those of one command")
        cells = [
            {**own, **{name: row.get(name) for name in measures}}
            for own, row in zip(facts, measured, strict=True)
        ]
        found = differences(cells, grouping.by, grouping.bird, measures)
        record = run.finish(
            settings={"by": list(grouping.by), "measures": measures},
            summary={"bird": grouping.bird, "groups": found},
            tables={"cells": cells, "groups": found},
            data={},
            lines=describe(found) or ["No two groups could be compared."],
        )
    return GroupsResult(differences=found, _record=record)


def _facts_of(sources: Sequence[Source], settings: GroupsSettings) -> tuple[Rows, list[str]]:
    """A row for each cell of each source, and the facts that may make groups."""
    known: dict[str, KnownCell] = {}
    for source in reversed(sources):
        known |= source.known
    facts, given = read_facts(known, settings.facts)  # type: ignore[arg-type]
    rows = [
        {"cell": name, **cell.facts, **{k: x for k, x in facts[name].items() if k in given}}
        | ({_RESULT: source.name} if len(sources) > 1 else {})
        for source in sources
        for name, cell in source.known.items()
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    offered = [_RESULT] if len(sources) > 1 else given or sources[0].usual_facts
    return [{name: row.get(name, "") for name in names} for row in rows], offered
