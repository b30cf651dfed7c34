"""Seeds as the units of a test, for models whose only variation is their noise."""

from collections.abc import Mapping

from avisim.studies.evidence import Evidence
from avisim.studies.verdicts import Judgement, Verdict, all_of, within

N_SEEDS = 8


def seeds_of(study_seed: int, n: int) -> list[int]:
    """Studies with neighbouring seeds share none of these, however many each takes."""
    places = (divmod(place, N_SEEDS) for place in range(n))
    return [((lap << 48) + study_seed * N_SEEDS + place) % 2**63 for lap, place in places]


def above_noise(evidence: Evidence, noise: float) -> Judgement:
    """The claim that an effect is positive, and large enough to show in a single run.

    It fails if no positive effect shows and one as large as the `noise` is ruled out. An effect
    that is real but smaller than the noise leaves the claim untested.
    """
    verdict: Verdict = "untested"
    if evidence.low > noise:
        verdict = "holds"
    elif evidence.low <= 0 and evidence.high <= noise:
        verdict = "fails"
    return Judgement(
        verdict, evidence.ours, evidence.statistic and f"{evidence.statistic}, noise {noise:.2g}"
    )


def all_within(changes: Mapping[str, Evidence], margin: float) -> Judgement:
    """The claim that none of the named changes is as large as the margin. It tells the largest."""
    parts = [(name, within(each, -margin, margin)) for name, each in changes.items()]
    n_within = sum(each.verdict == "holds" for _, each in parts)
    largest = max(changes, key=lambda name: abs(changes[name].effect))
    return Judgement(
        all_of(parts).verdict,
        f"within {margin:.2g} in {n_within} of {len(parts)} cases, and at most "
        f"{changes[largest].ours} for {largest}",
        changes[largest].statistic,
    )
