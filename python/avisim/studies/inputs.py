"""The songs, RFs and toric spines that a study is given."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from avisim.data.rf import GaborRF, draw_rfs
from avisim.data.sound import Sound, demo_songs
from avisim.errors import InputError, warn
from avisim.icx.files.toric_spine import read_toric_spine
from avisim.icx.toric import ToricSpine, ring_spine
from avisim.io.audio import read_sounds
from avisim.io.rfs import read_rfs
from avisim.support.checks import require_distinct
from avisim.tasks.running import digest

_FEWEST_RFS = 3
_NEVER_DRAWN = 1000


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


def songs_of(paths: Sequence[Path], n_synthetic: int, most: int | None, seed: int) -> list[Sound]:
    if not paths:
        warn("The songs are synthetic. --sounds takes real ones.")
        return demo_songs(most or n_synthetic, seed=seed)
    songs = read_sounds(paths)[:most]
    if len(songs) < 2:
        raise InputError(f"{paths[0]}: is one sound; a study needs at least two")
    return songs


def rfs_of(path: Path | None, n_drawn: int, seed: int) -> list[GaborRF]:
    if path is None:
        warn("The RFs are drawn from the statistics of zebra finch RFs. --rfs takes a table.")
        return draw_rfs(n_drawn, seed=seed)
    rfs = [rf for rf in read_rfs(path) if isinstance(rf, GaborRF)]
    require_enough(rfs, path)
    return rfs


def further_rfs(n: int, seed: int) -> list[GaborRF]:
    """For findings that the papers' numbers of RFs cannot decide. `rfs_of` draws none of these."""
    drawn = draw_rfs(_NEVER_DRAWN + n, seed=seed)[_NEVER_DRAWN:]
    return [dataclasses.replace(rf, name=f"further {k}") for k, rf in enumerate(drawn, 1)]


def require_enough(rfs: Sequence[GaborRF], source: Path | None) -> None:
    if len(rfs) < _FEWEST_RFS:
        raise InputError(
            f"{source}: has {len(rfs)} Gabor RFs that this study can use; give {_FEWEST_RFS} or "
            "more"
        )


def spread_by_tempo(rfs: Sequence[GaborRF], n: int) -> list[GaborRF]:
    """A few RFs that span the population's temporal modulation frequencies, in rising order."""
    ordered = sorted(rfs, key=lambda rf: rf.omega_t_hz)
    n = min(n, len(ordered))
    return [ordered[(2 * i + 1) * len(ordered) // (2 * n)] for i in range(n)]
