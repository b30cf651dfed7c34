"""A paper's finding beside ours. It fails only if the data contradict the paper."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypedDict

from avisim.studies.evidence import Evidence
from avisim.support.checks import SIGNIFICANCE

Verdict = Literal["holds", "fails", "untested"]


class Finding(TypedDict):
    """`control` names a case in which the claim is false, and which a test shows to fail it."""

    name: str
    paper: str
    ours: str
    statistic: str
    holds: bool
    verdict: Verdict
    control: str


class Judgement(NamedTuple):
    verdict: Verdict
    ours: str
    statistic: str = ""


def finding(name: str, paper: str, judgement: Judgement, control: str) -> Finding:
    return {
        "name": name,
        "paper": paper,
        "ours": judgement.ours,
        "statistic": judgement.statistic,
        "holds": judgement.verdict == "holds",
        "verdict": judgement.verdict,
        "control": control,
    }


def directed(evidence: Evidence, sign: int, papers: float | None = None) -> Judgement:
    """The claim that an effect has this sign. `papers` is the paper's own effect, in our units.

    It fails if the effect has the other sign, or if none shows and the paper's is ruled out.
    """
    verdict: Verdict = "untested"
    if evidence.p < SIGNIFICANCE:
        verdict = "holds" if evidence.effect * sign > 0 else "fails"
    elif papers is not None and sign * (papers - (evidence.high if sign > 0 else evidence.low)) > 0:
        verdict = "fails"
    return Judgement(verdict, evidence.ours, evidence.statistic)


def within(evidence: Evidence, low: float, high: float) -> Judgement:
    """The claim that an effect lies in a range, whose ends must come from the paper or the data.

    That also serves for a claim of no effect. It holds if the whole interval is inside the range,
    and fails if all of it is outside.
    """
    verdict: Verdict = "untested"
    if low <= evidence.low and evidence.high <= high:
        verdict = "holds"
    elif evidence.high < low or high < evidence.low:
        verdict = "fails"
    return Judgement(verdict, evidence.ours, evidence.statistic)


def computed(true: bool, ours: str) -> Judgement:
    """A claim about a model without noise, which needs no statistics."""
    return Judgement("holds" if true else "fails", ours)


def untested(reason: str) -> Judgement:
    return Judgement("untested", reason)


def all_of(parts: Sequence[tuple[str, Judgement]]) -> Judgement:
    """The claim that every labelled part is true."""
    verdicts = {judgement.verdict for _, judgement in parts}
    return Judgement(
        "fails" if "fails" in verdicts else "holds" if verdicts == {"holds"} else "untested",
        "; ".join(f"{label}: {judgement.ours}" for label, judgement in parts),
        "; ".join(filter(None, (judgement.statistic for _, judgement in parts))),
    )


def judged(what: str, parts: Sequence[tuple[str, Judgement]], margin: str = "") -> Judgement:
    """All parts must hold. A part that does not is marked, and each test is named once."""
    marked = [
        (label if each.verdict == "holds" else f"{label} [{each.verdict}]", each)
        for label, each in parts
    ]
    whole = all_of(marked)
    tests = dict.fromkeys([*(each.statistic for _, each in parts), margin])
    return Judgement(whole.verdict, f"{what}: {whole.ours}", "; ".join(filter(None, tests)))
