"""Every column of an ICx recording or a table of RFs is accounted for."""

from pathlib import Path

import numpy as np
import pytest

import avisim as av

RESPONSES = "itd_us,tone1_mv,tone2_mv,stack_mv"
TWO_GROUPS = (
    "{}," + RESPONSES + "\n{a},0,-50,-50,-40\n{a},30,-60,-60,-60\n"
    "{b},0,-70,-70,-70\n{b},30,-60,-60,-50\n"
)
RF_HEADINGS = "latency_ms,freq_hz,sigma_t_ms,omega_t_hz,sigma_f_hz,omega_f_per_khz"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text, name="table.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def traces(heading, values):
    """Flat traces, at -60 mV for the first value and -50 for the second."""
    rows = [
        f"{itd},{stimulus},{10 * time},{voltage},{value}"
        for value, voltage in zip(values, [-60, -50], strict=True)
        for stimulus in ["low", "high", "stack"]
        for itd in [0, 30]
        for time in range(8)
    ]
    return write("\n".join([f"itd_us,stimulus,time_ms,voltage_mv,{heading}", *rows]))


@pytest.mark.parametrize(
    ("heading", "a", "b"),
    [("neuron", "n1", "n2"), ("neuron", 1, 2), ("Eule", 1, 2), ("level_db", 40, 60)],
)
def test_groups_are_never_averaged_unasked(heading, a, b):
    path = write(TWO_GROUPS.format(heading, a=a, b=b))
    with pytest.raises(av.InputError, match=f"'{heading}' splits .*--keep"):
        av.read_icx_recording(path)
    assert av.read_icx_recording(path, keep={heading: a}).stack.tolist() == [-40, -60]
    assert av.read_icx_recording(path, keep={heading: b}).stack.tolist() == [-70, -50]
    assert av.read_icx_recording(path, columns={heading: "trial"}).stack.tolist() == [-55, -55]
    with pytest.raises(av.InputError, match=f"{heading} is {a}, {b}"):
        av.read_icx_recording(path, keep={heading: "none"})

    path = traces(heading, [a, b])
    with pytest.raises(av.InputError, match=f"'{heading}' splits"):
        av.read_icx_recording(path)
    assert av.read_icx_recording(path, keep={heading: b}).stack.tolist() == [-50, -50]
    assert av.read_icx_recording(path, columns={heading: "trial"}).stack.tolist() == [-55, -55]


def test_repeats_are_averaged_and_a_harmless_column_is_named():
    repeats = write(TWO_GROUPS.format("repeat", a=1, b=2))
    assert av.read_icx_recording(repeats).stack.tolist() == [-55, -55]
    path = write(f"{RESPONSES},sd,neuron\n0,-50,-50,-40,0.3,n1\n30,-60,-60,-60,0.4,n1\n")
    with pytest.warns(av.AvisimWarning, match="columns sd, neuron are not used"):
        assert av.read_icx_recording(path).stack.tolist() == [-40, -60]


def test_spike_counts_pool_stimuli_and_not_cells():
    path = write("itd_us,voltage_mv,spikes,owl\n0,-50,3,x\n0,-60,0,x\n30,-55,1,y\n30,-45,6,y\n")
    with pytest.warns(av.AvisimWarning, match="column itd_us is not used"):
        with pytest.raises(av.InputError, match="'owl' splits"):
            av.read_icx_recording(path)
        assert av.read_icx_recording(path, keep={"owl": "y"}).spikes.tolist() == [1, 6]


def test_an_onset_in_a_table_of_traces_is_not_passed_over():
    with pytest.raises(av.InputError, match="'onset_ms' seems to hold a time"):
        av.read_icx_recording(traces("onset_ms", [20.5, 20.5]))


def test_itds_have_the_unit_of_their_heading():
    path = write("itd,tone1,tone2,stack\n-0.25,-50,-50,-40\n0.125,-60,-60,-60\n")
    with pytest.raises(av.InputError, match="unlikely in µs"):
        av.read_icx_recording(path)
    assert av.read_icx_recording(path, columns={"itd": "itd_ms"}).itd_us.tolist() == [-250, 125]


def test_the_command_takes_meanings_and_keeps_one_neuron(command):
    itds = np.arange(-100, 101, 10)
    rows = [
        f"{name},{itd},{-65 + rise},{-65 + rise},{-65 + gain * 2 * rise}"
        for name, gain in [("n1", 1), ("n2", 0.5)]
        for itd, rise in zip(itds, np.linspace(0, 10, len(itds)), strict=True)
    ]
    write("\n".join(["neuron,delay,low,high,both", *rows]))
    said = ["--responses", "table.csv", "--column", "delay=itd_us", "low=tone1", "high=tone2"]
    assert "'neuron' splits" in command("icx", *said, "-o", "out", fails=True)
    command("icx", *said, "--keep", "neuron=n2", "-o", "out")
    assert av.read_result("out").data["stack"]["responses"][-1][-1] == -55
    notes = command(
        "icx", *said, "--keep", "neuron=n2", "--synapse", "nmda", "--repeats", 2, "-o", "c"
    )["notes"]
    assert [note.split()[0] for note in notes if "simulates nothing" in note] == [
        "--synapse",
        "--repeats",
    ]
    assert "--responses" in command("icx", "--keep", "neuron=n2", "-o", "b", fails=True)


def test_a_table_of_rfs_names_its_other_columns_and_keeps_its_numbers():
    path = write(f"{RF_HEADINGS},phi,area\n10,3000,5,40,900,0.5,1,L\n12,2000,5,40,900,0.5,2,CM\n")
    with pytest.warns(av.AvisimWarning, match="columns phi, area are not used"):
        assert len(av.read_rfs(path)) == 2
    (rf,) = av.read_rfs(path, columns={"phi": "phase_t"}, keep={"area": "CM"})
    assert (rf.name, rf.freq_hz, rf.phase_t) == ("1", 2000, 2)
    with pytest.raises(av.InputError, match="'hue', which is unknown"):
        av.read_rfs(path, columns={"phi": "hue"})
    with pytest.raises(av.InputError, match="no column or key 'area'"):
        av.read_rfs(write("1 2\n3 4\n"), keep={"area": "CM"})
