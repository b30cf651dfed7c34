"""The gammatone spectrogram beside the `gammatone` package's."""

import numpy as np
from gammatone.gtgram import gtgram

import avisim as av
from measure import cpu_seconds, note_goal, print_heading, print_table

# Here a hop is a whole number of samples, so that the package's frames do not drift.
RATE_HZ = 32000


def row(sound: av.Sound, n_bands: int) -> list[str]:
    recipe = av.Recipe(n_bands=n_bands, level_dbfs=None, tail_ms=0)
    scaled = 32768 * sound.samples

    def peer():
        bands = gtgram(scaled, RATE_HZ, 0.0025, 0.001, n_bands, recipe.f_min_hz, recipe.f_max_hz)
        return np.log10(1 + bands / recipe.log_knee)

    peer_s, expected = cpu_seconds(peer, 5)
    our_s, found = cpu_seconds(lambda: av.spectrogram(sound, recipe).values, 25)
    note_goal(f"spectrogram, {n_bands} bands", "gammatone", 20, peer_s / our_s)
    costs = (f"{1e6 * each / sound.duration_ms:.3g}" for each in (peer_s, our_s))
    return [str(n_bands), *costs, f"{peer_s / our_s:.0f}", f"{np.abs(found - expected).max():.0e}"]


if __name__ == "__main__":
    print_heading("Spectrograms of a synthetic song, CPU ms a second of sound")
    (song,) = av.demo_songs(1, rate_hz=RATE_HZ)
    print_table(
        ["bands", "gammatone", "avisim", "ratio", "largest difference"],
        [row(song, n_bands) for n_bands in (20, 64)],
    )
