from datetime import UTC, datetime

import neo
import numpy as np
import pynapple
import pynwb
import pytest

import avisim as av

STIMULI = [av.Stimulus("<a>", 1200.5), av.Stimulus("b é", 800)]
CELL = av.Responses(
    STIMULI,
    [[[-300.25, 0, 17.123, 1200.5, 2500], [], [5, 5]], [np.arange(10, 800, 31.7)]],
    intervals_ms=[[(0, 1200.5), (-50, 1300), (0, 600)], (0, 800)],
    name="my cell",
)


def assert_is_the_cell(found):
    assert [(s.name, s.duration_ms) for s in found.stimuli] == [("<a>", 1200.5), ("b é", 800)]
    for ours, theirs in zip(
        [*found.spikes, found.intervals_ms], [*CELL.spikes, CELL.intervals_ms], strict=True
    ):
        for one, other in zip(ours, theirs, strict=True):
            assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_nwb_is_valid_and_reads_back(tmp_path):
    av.write_nwb(tmp_path / "cell.nwb", CELL)
    assert not pynwb.validate(path=tmp_path / "cell.nwb")
    found = av.read_responses(tmp_path / "cell.nwb")
    assert found.name == "my cell"
    assert_is_the_cell(found)
    (tmp_path / "cut.nwb").write_bytes((tmp_path / "cell.nwb").read_bytes()[:5000])
    with pytest.raises(av.InputError, match=r"cut\.nwb: is not a whole NWB file"):
        av.read_cells(tmp_path / "cut.nwb")


@pytest.mark.filterwarnings("ignore::avisim.errors.AvisimWarning")
def test_another_labs_nwb_reads(tmp_path):
    file = pynwb.NWBFile(
        session_description="x", identifier="x", session_start_time=datetime.now(UTC)
    )
    file.add_trial_column("stim_name", "the song")
    for start, name in [(10.0, "a"), (13.0, "b"), (16.0, "a")]:
        file.add_trial(start_time=start, stop_time=start + 2, stim_name=name)
    file.add_unit(id=7, spike_times=[1.0, 10.5, 13.25, 17.5])
    file.add_unit(id=9, spike_times=[11.0])
    with pynwb.NWBHDF5IO(tmp_path / "day.nwb", "w") as store:
        store.write(file)
    cells = av.read_cells(tmp_path)
    assert list(cells) == ["unit 7", "unit 9"]
    assert [[list(t) for t in ts] for ts in cells["unit 7"].spikes] == [[[500], [1500]], [[250]]]


def test_neo_both_ways():
    with pytest.warns(av.AvisimWarning, match="3 spikes lie outside"):
        assert_is_the_cell(av.from_neo(av.to_neo(CELL)))
    block, segment = neo.Block(), neo.Segment(stimulus="<a>")
    segment.spiketrains.append(neo.SpikeTrain([0.25], 2, units="s"))
    block.segments.append(segment)
    found = av.from_neo(block, stimuli=STIMULI[:1])
    assert (found.stimuli[0], list(found.spikes[0][0])) == (STIMULI[0], [250])


def test_pynapple_both_ways():
    with pytest.warns(av.AvisimWarning, match="3 spikes lie outside"):
        spikes, trials = av.to_pynapple(CELL)
    assert spikes.count(ep=trials).d.tolist() == [2, 0, 2, 25]
    assert_is_the_cell(av.from_pynapple(spikes, trials))
    plain = pynapple.IntervalSet([4], [6], metadata={"stimulus": ["x"]})
    assert list(av.from_pynapple(pynapple.Ts(np.array([4.5, 9])), plain).spikes[0][0]) == [500]
