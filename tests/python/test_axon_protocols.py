"""The current that is read from an Axon file is the one that its protocol played.

Sweeps have 640 samples, so the epochs start at sample 10.
"""

import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import avisim as av
from avisim.errors import gathered_notes
from clamp_files import (
    BIPHASIC,
    COSINES,
    PULSES,
    RAMP,
    STEP,
    TRIANGLES,
    epoch,
    levels,
    output,
    passive,
    write_abf1,
    write_abf2,
)

FAMILY = [epoch(STEP, 0, 90), epoch(STEP, -50, 300, more_level=70)]
STEPS = [levels((100, 400, x)) for x in (-50, 20, 90)]
HELD = [levels(rest=-20)] * 3
TIME = np.arange(640)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cell(currents, name="Vm", **options):
    return name, "mV", passive(currents, **options)


def notes_of(path, currents, atol=1e-3, **options):
    """The file must give these currents."""
    with gathered_notes(printed=False) as notes:
        found = av.read_clamp(path, **options)
    assert found.sample_ms == 0.5
    np.testing.assert_allclose(found.current_pa, currents, atol=atol)
    return " ".join(notes)


def train(*parts):
    """Two periods of 100 samples, in an epoch of 250 that starts from a holding level of 10."""
    return levels(*((10 + k + a, 10 + k + b, x) for k in (0, 100) for a, b, x in parts), rest=10)


@pytest.mark.parametrize(
    ("shape", "width", "expected"),
    [
        (RAMP, 0, levels((10, 260, np.linspace(10, 90, 250)), rest=10)),
        (PULSES, 60, train((0, 60, 90))),
        (PULSES, 50, train((0, 50, 90)) + levels((210, 260, 80))),
        (BIPHASIC, 60, train((0, 30, 90), (30, 60, -70))),
        (TRIANGLES, 20, train((0, 100, np.interp(range(100), [0, 20, 100], [10, 90, 10])))),
        (COSINES, 0, train((0, 100, 10 + 80 * np.sin(np.pi * TIME[:100] / 100) ** 2))),
    ],
)
def test_each_shape_of_epoch(shape, width, expected):
    dac = output(holding=10, epochs=[epoch(shape, 90, 250, period=100, width=width)])
    assert not notes_of(write_abf2("a.abf", [cell(expected)], [dac]), [expected])


def test_increments_and_a_level_that_is_kept_between_sweeps():
    epochs = [epoch(0, 999, 50), epoch(STEP, 0.04, 200, more_level=0.03, more_duration=50)]
    epochs.append(epoch(STEP, -0.02, 100, more_level=-0.01))
    expected = [
        levels((0, 10, 5), (10, 210, 40), rest=-20),
        levels((0, 10, -20), (10, 260, 70), rest=-30),
    ]
    dac = output("nA", 0.005, epochs, fields={44: ("h", 1)})
    assert not notes_of(write_abf2("a.abf", [cell(expected)], [dac]), expected)


@pytest.mark.parametrize(
    ("minor", "parameter", "repeats", "text", "expected"),
    [
        (6, 62, 0, "30, -80,", [(400, 30), (400, -80), (400, -80)]),
        (6, 62, 1, "30, -80", [(400, 30), (400, -80), (400, 30)]),
        (0, 22, 0, "30,-80,60", [(400, 30), (400, -80), (400, 60)]),
        (6, 112, 0, "100,400,200", [(200, -50), (500, 20), (300, 90)]),
        (0, 32, 0, "100,400,200", [(200, -50), (500, 20), (300, 90)]),
        (6, 22, 0, "01*0,1000", [(400, -50), (400, 20), (400, 90)]),
        (6, 7, 0, "5,10,20", [(400, -50), (400, 20), (400, 90)]),
    ],
)
def test_user_lists(minor, parameter, repeats, text, expected):
    currents = [levels((100, *each)) for each in expected]
    lists = [(0, parameter, repeats, text), (1, 61, 0, "7")]
    write_abf2("a.abf", [cell(currents)], [output(epochs=FAMILY)], lists=lists, minor=minor)
    assert not notes_of("a.abf", currents)


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [(161, [(10, 30), (90, 110), (170, 190)]), (211, [(10, 90), (110, 190)])],
)
def test_user_lists_of_a_trains_period_and_width(parameter, expected):
    current = levels(*((*each, 90) for each in expected))
    dac = output(epochs=[epoch(PULSES, 90, 200, period=100, width=20)])
    write_abf2("a.abf", [cell(current)], [dac], lists=[(0, parameter, 0, "80")])
    assert not notes_of("a.abf", [current])


def test_outputs_that_alternate():
    first, second = [STEPS[0], 0 * TIME, STEPS[2]], [0 * TIME, STEPS[1], 0 * TIME]
    cells = [cell(first), cell(second, "Vm2")]
    write_abf2("a.abf", cells, [output(epochs=FAMILY)] * 2, {182: ("h", 1)})
    assert "answer" not in notes_of("a.abf", first) + notes_of("a.abf", second, channel=1)


def test_an_output_stops_at_its_range():
    expected = np.clip(STEPS, -40, 40)
    dac = output(epochs=FAMILY, fields={8: ("f", 4)})
    assert not notes_of(write_abf2("a.abf", [cell(expected)], [dac]), expected)


@pytest.mark.parametrize("mode", [1, 2, 3, 4])
def test_only_episodes_play_a_waveform(mode):
    dac = output(holding=-20, epochs=FAMILY)
    assert not notes_of(write_abf2("a.abf", [cell(HELD)], [dac], {0: ("hf", mode, 500)}), HELD)


def test_a_conditioning_train_sets_the_first_level():
    expected = [each + levels((0, 10, x)) for each, x in zip(STEPS, [4, 8, 8], strict=True)]
    dac = output(epochs=FAMILY, fields={60: ("h", 1), 82: ("ff", 50, -30)})
    write_abf2("a.abf", [cell(expected)], [dac], lists=[(0, 6, 0, "4,8")])
    assert "a conditioning train came before" in notes_of("a.abf", expected)


@pytest.mark.parametrize(
    ("fields", "options", "note"),
    [
        ({90: ("h", 1)}, {}, "a membrane test"),
        ({4: ("f", -35)}, {}, "holding level of its own, -35 pA"),
        ({}, {"protocol": {30: ("ii", 3, 4)}}, "averages of 4 runs"),
        ({}, {"protocol": {30: ("ii", 5, 1)}, "editor": "Clampfit"}, "3 of its 5 sweeps"),
        ({}, {"protocol": {140: ("h", 1)}, "sections": {124: [b"\0\0\1" + bytes(29)]}}, "digital"),
    ],
)
def test_what_is_no_part_of_the_current_is_noted(fields, options, note):
    write_abf2("a.abf", [cell(STEPS)], [output(epochs=FAMILY, fields=fields)], **options)
    assert note in notes_of("a.abf", STEPS)


def test_sweeps_that_were_added_or_stopped():
    write_abf2("a.abf", [cell(STEPS)], [output(epochs=FAMILY)], {30: ("ii", 2, 1)})
    assert "sweep 3 is left out" in notes_of("a.abf", STEPS[:2])
    sweeps = [*passive(STEPS[:2]), passive(STEPS[2])[0, :200]]
    found = av.read_clamp(write_abf2("a.abf", [("Vm", "mV", sweeps)], [output(epochs=FAMILY)]))
    np.testing.assert_array_equal(found.current_pa[2], STEPS[2][:200])


def changed(setting):
    return {"sections": {284: [struct.pack("<iif", 100, setting, 2)]}}


@pytest.mark.parametrize(
    ("dac", "options", "cause"),
    [
        (output(epochs=FAMILY, fields={92: ("h", 1)}), {}, "leak subtraction"),
        (output(epochs=[epoch(6, 10, 100)]), {}, "epoch 1 is of type 6"),
        (output(epochs=[epoch(PULSES, 10, 100)]), {}, "a period of 0"),
        (output(epochs=FAMILY, fields={42: ("h", 9)}), {}, "unknown kind 9"),
        (output(epochs=FAMILY), {"lists": [(0, 62, 0, "5,many")]}, "gives 'many'"),
        (output(epochs=FAMILY), {"lists": [(0, 300, 0, "5")]}, "parameter 300"),
        (output(epochs=FAMILY), {"lists": [(1, 8, 0, "5")]}, "varies its holding level"),
        (output(epochs=FAMILY), {"protocol": {22: ("i", 900)}, "editor": "x"}, "after cutting"),
        (output(epochs=FAMILY), {"protocol": {10: ("i", 5)}}, "two rates"),
        (output(epochs=FAMILY), changed(0), "holding level was changed"),
        (output(epochs=FAMILY), changed(100), "gain of Vm was changed"),
        (output(stimulus=("C:\\lost.atf", 1, 0, 0, 0)), {}, "'lost.atf', which is not in the same"),
    ],
)
def test_what_cannot_be_applied_is_refused(dac, options, cause):
    with pytest.raises(av.InputError, match=f"a.abf: .*{cause}"):
        av.read_clamp(write_abf2("a.abf", [cell(STEPS)], [dac], **options))


def test_a_command_that_is_not_known_need_not_cost_the_file():
    lost = output(stimulus=("lost.atf", 1, 0, 0, 0))
    write_abf2("a.abf", [cell(STEPS), ("Im", "pA", STEPS)], [lost])
    assert "Im is taken for the current" in notes_of("a.abf", STEPS)
    np.savetxt("played.txt", STEPS[0])
    write_abf2("b.abf", [cell(STEPS[0])], [lost])
    notes_of("b.abf", STEPS[:1], current="played.txt")
    write_abf2("c.abf", [cell(STEPS), cell(HELD, "Vm2")], [output(epochs=FAMILY), lost])
    notes_of("c.abf", STEPS)


def write_atf(path, signals):
    names = [name for _ in range(3) for name in signals]
    columns = [sweeps[k] for k in range(3) for sweeps in signals.values()]
    head = f'ATF\t1.0\n1\t{len(names) + 1}\n"Signals="\t' + "\t".join(f'"{x}"' for x in names)
    head += '\n"Time (s)"' + '\t"Trace"' * len(names)
    np.savetxt(path, np.column_stack([TIME, *columns]), delimiter="\t", header=head, comments="")


@pytest.mark.parametrize("name", ["noise.atf", "noise.abf"])
@pytest.mark.parametrize(("episode", "order"), [(0, [0, 1, 2]), (-1, [1, 2, 2]), (2, [1, 1, 1])])
def test_a_stimulus_file_beside_the_recording(name, episode, order):
    Path("day").mkdir()
    for path, second in [(name, HELD), (f"day/{name}", STEPS)]:
        if name.endswith("atf"):
            write_atf(path, {"IN 0": HELD, "IN 1": second})
        else:
            write_abf2(path, [("IN 0", "", HELD), ("IN 1", "", second)], [])
    expected = [1.5 * STEPS[k] - 10 for k in order]
    dac = output(stimulus=(f"D:\\lab\\{name.upper()}", 1.5, -10, episode, 1))
    assert not notes_of(write_abf2("day/a.abf", [cell(expected)], [dac]), expected)


def test_the_copy_of_a_stimulus_in_the_recording():
    # A step of the output is 10 V * 327.68 pA/V / 32768 = 0.1 pA.
    copy = [(10 * each + 4).astype("<i2").tobytes() for each in STEPS[:2]]
    fields = {8: ("f", 327.68), 16: ("ff", 1, -4), 32: ("ii", 1, 2)}
    expected = [STEPS[0], STEPS[1], STEPS[1]]
    dac = output(stimulus=("lost.atf", 1, 0, 0, 0), fields=fields)
    assert not notes_of(
        write_abf2("a.abf", [cell(expected)], [dac], sections={400: copy}), expected
    )


def test_each_cell_gets_its_own_command():
    held, stepped = output(holding=-20), output(epochs=FAMILY)
    coupled = cell(np.array(HELD) + 0.1 * np.array(STEPS), "Vm2")
    for outputs in [held, stepped], [stepped, held]:
        write_abf2("a.abf", [coupled, cell(STEPS)], outputs)
        notes_of("a.abf", HELD)
        notes_of("a.abf", STEPS, channel=1)
    write_abf2("a.abf", [cell(STEPS)], [held, stepped])
    assert "paired with the command Cmd 1" in notes_of("a.abf", STEPS)
    twice = output(epochs=[FAMILY[0], epoch(STEP, -100, 300, more_level=140)])
    doubled = 2 * np.array(STEPS)
    write_abf2("a.abf", [cell(STEPS), cell(doubled, "Vm2", resistance_mohm=20)], [stepped, twice])
    notes_of("a.abf", STEPS)
    notes_of("a.abf", doubled, channel=1)


def test_pairs_that_the_voltage_cannot_tell():
    stepped, doubled = output(epochs=FAMILY), 2 * np.array(STEPS)
    twice = output(epochs=[FAMILY[0], epoch(STEP, -100, 300, more_level=140)])
    write_abf2("a.abf", [cell(STEPS)], [stepped, twice])
    assert "Cmd 1 fits as well" in notes_of("a.abf", STEPS)
    write_abf2(
        "a.abf", [cell(STEPS), cell(doubled, "Vm2"), ("I2", "pA", doubled)], [stepped, twice]
    )
    notes_of("a.abf", STEPS)
    # The first amplifier has no cell.
    inputs = [("Vm1", "mV", passive(HELD) + 70), cell(HELD, "Vm2")]
    notes_of(write_abf2("a.abf", inputs, [output(holding=30), output(holding=-20)]), HELD)


def test_a_stimulator_is_not_the_cells_command():
    shocks = output("uA", epochs=FAMILY)
    notes_of(write_abf2("a.abf", [cell(STEPS)], [output(holding=-20), shocks]), HELD)


def test_a_measured_current_is_read_only_if_it_is_the_cells():
    idle = 15 + np.random.default_rng(0).normal(0, 1, (3, 640))
    dacs, measured = [output(epochs=FAMILY)], np.array(STEPS) - 30
    others = [(f"T{k}", "C", idle) for k in range(4)]
    write_abf2("a.abf", [("TTL", "V", idle), ("I2", "pA", idle), cell(STEPS), *others], dacs)
    assert "I2 does not follow the command" in notes_of("a.abf", STEPS)
    write_abf2("a.abf", [("I2", "pA", idle), cell(measured), ("Im", "pA", measured)], dacs)
    notes_of("a.abf", measured)
    write_abf2("a.abf", [cell(STEPS), ("Im", "pA", 2 * measured)], dacs)
    assert "is 2 times the command" in notes_of("a.abf", 2 * measured)
    # Another device gives the current, as in dynamic clamp.
    write_abf2("a.abf", [cell(measured), ("Im", "pA", measured)], [output()])
    assert not notes_of("a.abf", measured)
    write_abf2("a.abf", [cell(HELD), ("I2", "pA", idle)], [output(holding=-20)])
    assert "I2 does not follow" in notes_of("a.abf", HELD)


@pytest.mark.parametrize("order", [[0], [0, 1], [1, 0]])
@pytest.mark.parametrize("epochs", [[], [epoch(STEP, -60, 300, more_level=10)]])
def test_voltage_clamp_in_any_order(order, epochs):
    held = np.array([levels((10, 310, x if epochs else -70), rest=-70) for x in (-60, -50, -40)])
    noise = np.random.default_rng(0).normal(0, 0.2, held.shape)
    inputs = [("Im", "pA", 5 * (held + 60) + 20 * noise), ("Vm", "mV", held + noise)]
    write_abf2("a.abf", [inputs[k] for k in order], [output("mV", -70, epochs), output("nA")])
    with pytest.raises(av.InputError, match=r"a\.abf: is a voltage-clamp recording"):
        av.read_clamp("a.abf")


def test_version_1_with_a_long_header():
    expected = [levels((10, 40, x), (110, 140, x), rest=-5) for x in (80, -60)]
    fields = {1346: ("8s8s", b"mV", b"pA"), 1398: ("f", -5), 2298: ("h2xh", 1, 1)}
    fields |= {2328: ("h", PULSES), 2548: ("i", 200), 2176: ("i", 100), 2256: ("i", 30)}
    fields |= {3362: ("h", 1), 3370: ("h", 21), 3632: ("9s", b"80, -60")}
    assert not notes_of(write_abf1("a.abf", passive(expected), fields), expected)
    with pytest.raises(av.InputError, match="two rates"):
        av.read_clamp(write_abf1("a.abf", passive(expected), fields | {126: ("f", 1000)}))


def test_version_1_with_a_short_header_and_its_telegraphed_gain():
    fields = {1438: ("h", 1), 1444: ("hh", STEP, STEP), 1468: ("f", -50), 1508: ("f", 70)}
    fields |= {1544: ("hh", 90, 300), 262: ("hh2xf", 1, 0, 2)}
    assert not notes_of(write_abf1("a.abf", 2 * passive(STEPS), fields, version=1.5), STEPS)
    np.testing.assert_allclose(av.read_clamp("a.abf").voltage_mv, passive(STEPS), atol=0.01)


def test_a_cut_file_is_refused_and_reading_leaves_numpy_alone():
    whole = Path(write_abf2("a.abf", [cell(STEPS)], [output(epochs=FAMILY)])).read_bytes()
    for size in 100, 2000, len(whole) - 1000:
        Path("cut.abf").write_bytes(whole[:size])
        with pytest.raises(av.InputError, match=r"cut\.abf: cannot be read .*cut short"):
            av.read_clamp("cut.abf")
    script = "import numpy, avisim; o = numpy.get_printoptions(); avisim.read_clamp('a.abf')"
    subprocess.run(
        [sys.executable, "-c", script + "; assert o == numpy.get_printoptions()"], check=True
    )


def test_recorded_protocols(shared):
    from avisim.io.clamp.abf import read_abf

    folder = shared / "data/current-clamp/abf"
    # A model cell, whose user list was recorded on a channel of current too.
    _, measured, command = read_abf(folder / "2020_03_02_0000.abf")
    errors = np.abs(np.array(measured.sweeps) - command.sweeps)
    assert np.max(command.sweeps) == 600
    assert np.quantile(errors, 0.999, axis=1).max() < 20
    with gathered_notes(printed=False) as notes:
        found = av.read_clamp(folder / "2019_05_02_DIC2_0011.abf")
    assert np.all(np.array(found.current_pa) == -35)
    assert any("digital outputs" in each for each in notes)
    assert any("the voltage steps at about 11" in each for each in notes)
    with pytest.raises(av.InputError, match="voltage-clamp"):
        av.read_clamp(folder / "f1.abf")
