"""Van Rossum distances beside Elephant's, and a whole population beside spyks."""

import tempfile
from pathlib import Path

import neo
import numpy as np
import quantities
from elephant.spike_train_dissimilarity import van_rossum_distance

import avisim as av
from cm_peers import spyks_simulator
from measure import cpu_seconds, data_path, fresh_process, print_heading, print_table

POPULATION_JOB = """
import sys, warnings, avisim as av
warnings.simplefilter("ignore")
population = av.simulate_sounds(
    av.read_sounds(sys.argv[1]), av.read_rfs(sys.argv[2]), recipe="bjoring2019", progress=False
)
for responses in population.values():
    av.coding_metrics(responses)
"""


def distances() -> None:
    (responses,) = av.simulate_sounds(
        av.demo_songs(30), av.draw_rfs(1), {"tonic": av.CMCell()}, progress=False
    ).values()
    trains = [train for trials in responses.spikes for train in trials]
    theirs = [neo.SpikeTrain(train, 10_000, units="ms") for train in trains]
    peer_s, expected = cpu_seconds(lambda: van_rossum_distance(theirs, 10 * quantities.ms), 1)
    our_s, found = cpu_seconds(lambda: av.van_rossum(trains, 10))
    print_table(
        ["trains", "spikes", "Elephant, s", "avisim, s", "ratio", "largest difference"],
        [
            [
                str(len(trains)),
                str(responses.n_spikes),
                f"{peer_s:.3g}",
                f"{our_s:.2g}",
                f"{peer_s / our_s:.0f}",
                f"{np.abs(found - expected).max():.0e}",
            ]
        ],
    )


def population(songs: Path, table: Path, scratch: Path) -> None:
    our_s, peak_mb = fresh_process(POPULATION_JOB, songs, table)
    spectrograms = [av.spectrogram(song, "bjoring2019") for song in av.read_sounds(songs)]
    rfs = av.read_rfs(table)
    sample = np.concatenate(
        [av.drive_current(spectrograms[0], rf, "bjoring2019") for rf in rfs[::2]]
    )
    sample_s = 0.0
    for name, cell in {"tonic": av.CMCell.tonic(), "phasic": av.CMCell.phasic()}.items():
        simulate = spyks_simulator(cell, f"spyks_{name}", scratch)
        sample_s += simulate(sample)[0]
    n_frames = 10 * len(rfs) * sum(each.values.shape[1] for each in spectrograms)
    peer_s = sample_s * n_frames / sample.size
    print_table(
        ["trials", "spyks, CPU s", "WAV files to metrics, CPU s", "ratio", "peak MB"],
        [
            [
                f"{20 * len(rfs) * len(spectrograms):,}",
                f"{peer_s:.0f}",
                f"{our_s:.1f}",
                f"{peer_s / our_s:.0f}",
                f"{peak_mb:.0f}",
            ]
        ],
    )


if __name__ == "__main__":
    print_heading("Van Rossum distances, one core")
    distances()
    print_heading("The population of Bjoring & Meliza (2019)")
    if data := data_path("data"):
        with tempfile.TemporaryDirectory() as folder:
            population(data / "songs", data / "fehrman-2021-rfs.csv", Path(folder))
    else:
        print("SKIPPED: AVISIM_TEST_DATA is not set")
