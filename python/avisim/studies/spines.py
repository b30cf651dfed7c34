"""The toric spines that a study is given."""

from collections.abc import Sequence
from pathlib import Path

from avisim.checks import require_distinct
from avisim.errors import InputError, warn
from avisim.icx.toric import ToricSpine, ring_spine
from avisim.io.morphologies.toric import read_toric_spine
from avisim.studies.frame import digest


def spines_of(paths: Sequence[Path], scale: float) -> list[ToricSpine]:
    if not paths:
        warn("The toric spine is a synthetic ring. --toric takes reconstructions.")
        return [ring_spine()]
    files = []
    for path in paths:
        found = (
            sorted(f for f in path.iterdir() if f.suffix.lower() == ".swc")
            if path.is_dir()
            else [path]
        )
        if not found:
            raise InputError(f"{path}: holds no SWC files; give the folder that has the spines")
        files += found
    spines = [read_toric_spine(file, scale=scale) for file in files]
    require_distinct("toric spines", (spine.name for spine in spines))
    return spines


def spine_digests(spines: Sequence[ToricSpine]) -> dict[str, str]:
    return {
        spine.name: digest(
            *(section.points.tobytes() for section in spine.sections),
            repr((spine.loops, spine.sites)).encode(),
        )
        for spine in spines
    }
