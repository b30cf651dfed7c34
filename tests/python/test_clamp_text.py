"""Current clamp in text, as labs and their programs lay it out."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import avisim as av
from avisim.errors import gathered_notes

N = 600
T = 0.1 * np.arange(N)
NAMES = "voltage_mv,current_pa"
TIMED = "time_ms," + NAMES


def sweep(step_pa, rest_mv=-70):
    """A synthetic passive cell's voltage, and the current."""
    current = np.where((T > 15) & (T < 45), step_pa, 0.0)
    noise = np.random.default_rng(abs(step_pa)).normal(0, 0.1, N)
    return np.round(rest_mv + lfilter([0.002], [1, -0.98], current) + noise, 3), current


A, B, C = sweep(100), sweep(-50), sweep(30)
V, I = A  # noqa: E741


def rows(*columns, separator=",", form="{:.9g}"):
    def cell(value):
        return value if isinstance(value, str) else "" if np.isnan(value) else form.format(value)

    full = [each if np.ndim(each) else [each] * len(columns[-1]) for each in columns]
    return [separator.join(map(cell, row)) for row in zip(*full, strict=True)]


def read(lines, name="a.csv", **said):
    Path(name).write_text("\n".join(lines) + "\n")
    with gathered_notes(printed=False) as notes:
        return av.read_clamp(name, **said), " ".join(notes)


def check(lines, sweeps, note="", step_ms=0.1, **said):
    found, notes = read(lines, **said)
    assert note in notes if note else not notes
    assert found.sample_ms == pytest.approx(step_ms, rel=1e-9)
    assert len(found.voltage_mv) == len(sweeps)
    for voltage, current, own in zip(found.voltage_mv, found.current_pa, sweeps, strict=True):
        np.testing.assert_allclose([voltage, current], own, rtol=1e-6)


def cut(pair, start, stop):
    return [each[start:stop] for each in pair]


def padded(values, n):
    return np.where(np.arange(N) < n, values, np.nan)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("border", [[""], ["", ""], ["# sweep 2"], ["Sweep 2"], [NAMES], ["# -"]])
def test_a_line_without_a_sample_parts_sweeps(border):
    check([NAMES, *rows(*A), *border, *rows(*B)], [A, B], sample_ms=0.1)
    timed = [TIMED if each == NAMES else each for each in border]
    check([TIMED, *rows(T, *A), *timed, *rows(T, *B)], [A, B])
    check([TIMED, *rows(T, *A), *timed, *rows(T + 1000, *B)], [A, B])
    check([TIMED, *rows(T, *A), *timed, *rows(T + 60, *B)], [A, B])


def test_a_stray_line_parts_no_running_clock():
    lines = rows(T, *A)
    check([TIMED, *lines[:250], "", "# drug on", ",,", *lines[250:]], [A])
    check([TIMED, *(line + "\n" for line in lines)], [A])
    check([NAMES, *(line + "\n" for line in rows(*A))], [A], sample_ms=0.1)
    check([TIMED, *lines, "End of file"], [A], "line 602")
    check([TIMED, *lines, "mean,-68,50"], [A], "line 602")


def test_a_damaged_first_row_is_no_heading_and_a_sentence_is_none():
    lines = rows(T, *A)
    check([TIMED, "-,-,-", *lines], [A])
    check([TIMED, "about 0,-70,0", *lines[1:]], [cut(A, 1, N)], "line 2")
    check([TIMED, "nan,-70,0", *lines[1:], *rows(T, *B)], [cut(A, 1, N), B], "line 2")
    for title in ["# current in pA", "# current clamp steps"]:
        check([title, *rows(T, *A, separator=" ")], [A], "have no unit")


def test_a_comment_about_a_current_does_not_make_one():
    Path("b.txt").write_text("\n".join(["Injected current (nA)", "#Sweep1", *rows(I / 1000)]))
    check(["# answer to current steps", *rows(V)], [A], current="b.txt", sample_ms=0.1)
    check([NAMES, *rows(*A), "# current down, voltage sags", *rows(*B)], [A, B], sample_ms=0.1)


def test_a_gap_is_not_closed():
    lines, parts = rows(T, *A), [cut(A, 0, 250), cut(A, 300, N)]
    check([TIMED, *lines[:250], *lines[300:]], parts, "jumps from 24.9 to 30")
    check([TIMED, *lines[:299], *lines[300:]], [cut(A, 0, 299), parts[1]], "jumps")
    check([TIMED, *lines[:301], *lines[300:]], [cut(A, 0, 301), parts[1]], "from 30 to 30")
    check([TIMED, *lines[:250], *rows(T[250:300], "", [""] * 50), *lines[300:]], parts, "gaps")
    lines = rows(*A)
    check([NAMES, *lines[:250], *[","] * 50, *lines[300:]], parts, "250, 300", sample_ms=0.1)


@pytest.mark.parametrize(
    "lines",
    [
        ["trial,sweep," + NAMES, *rows(1, 1, *A), *rows(1, 2, *B)],
        ["sweep,trial," + NAMES, *rows(1, 1, *A), *rows(1, 2, *B)],
        ["sweep," + NAMES, *rows("up", *A), *rows("down", *B)],
        ["sweep," + NAMES, *rows(["1", *[""] * 599], *A), *rows(["2", *[""] * 599], *B)],
        ["sweep," + NAMES, *np.transpose([rows(1, *A), rows(2, *B)]).ravel()],
        ["sample," + NAMES, *rows(range(N), *A), *rows(range(N), *B)],
    ],
)
def test_a_column_may_tell_the_sweeps(lines):
    check(lines, [A, B], sample_ms=0.1)


def test_each_voltage_gets_its_own_current():
    check(["t_ms,V1,V2,I2,I1", *rows(T, V, B[0], B[1], I)], [A, B], "as sweeps of one cell")
    check(["t_ms,V1,V2,V3,I1,I3", *rows(T, V, B[0], C[0], I, C[1])], [A, C], "V2 is left out")
    check(["t_ms,V1 (mV),V2 (V),I (pA)", *rows(T, V, V / 1000, I)], [A, A], "sweeps")
    check(["t_ms,Sweep 1,Sweep 2,I (pA)", *rows(T, V, V, I)], [A, A], "Sweep 1, Sweep 2")
    check(["t_ms,Vm,TTL (V),Im,Icmd", *rows(T, V, 0 * I, I, I)], [A], "Icmd is a command")
    check([TIMED + ",stimulus", *(line + ",step" for line in rows(T, *A))], [A], "stimulus")


def test_a_vague_name_counts_only_where_no_better_one_is():
    check(["t_ms,response,stimulus", *rows(T, *A)], [A])
    check(["t_ms,current clamp Vm,I_hold+step (pA)", *rows(T, *A)], [A])
    check(["t_ms,Vm,holding (pA),stimulus,I", *rows(T, V, 5, 1, I)], [A], "(pA), stimulus are not")


def test_cells_stay_apart():
    other = sweep(-50, -55)
    axon = [
        *("ATF\t1.0", "2\t9", '"SweepStartTimesMS=0.000,1000.000"'),
        '"Signals="' + '\t"IN 0"\t"IN 1"\t"IN 2"\t"IN 3"' * 2,
        '"Time (s)"' + "".join(f'\t"Trace #{k} ({u})"' for k in "12" for u in ["mV", "pA"] * 2),
        *rows(T / 1000, *A, *other, *C, *other, separator="\t"),
    ]
    tall = ["cell," + TIMED, *rows("a", T, *A), *rows("b", T, *other), *rows("a", T, *C)]
    wide = ["t_ms,cell 1 Vm,cell 2 Vm,cell 2 I,cell 1 I", *rows(T, V, *other, I)]
    for lines, first, second in [
        (axon, [A, C], [other, other]),
        (tall, [A, C], [other]),
        (wide, [A], [other]),
    ]:
        check(lines, first, "--channel")
        check(lines, second, "--channel", channel=1)


def test_one_bad_sweep_does_not_cost_the_file():
    wide = "t_ms,V1,I1,V2,I2"
    short = rows(T, *A, padded(B[0], 400), padded(B[1], 400))
    check([wide, *short], [A, cut(B, 0, 400)], "V2 is cut short")
    check([wide, *(line.rstrip(",") for line in short)], [A, cut(B, 0, 400)], "V2 is cut short")
    spaced = [*rows(T, *A, separator=" "), *rows(T, *B, separator=" ")[:400], "40 -7"]
    check(["t_ms V I", *spaced], [A, cut(B, 0, 400)], "line 1002")
    damaged = rows(T, *B)
    damaged[300] = "30,overflow,-50"
    check([TIMED, *rows(T, *A), *damaged, *rows(T, *C)], [A, C], "sweep 2 is left out")
    check([TIMED, *rows(T, *A), *rows(T, *B)[:20], *rows(T, *C)], [A, C], "sweep 2 is left out")
    check([TIMED, *rows(T, *A), *rows(T**1.1, *B), *rows(T, *C)], [A, C], "sample 601")


def test_several_clocks():
    heading = "t1 (ms),V1 (mV),I1 (pA),t2 (s),V2 (mV),I2 (pA)"
    check([heading, *rows(T, *A, T / 1000 + 5, *B)], [A, B], "sweeps")
    check([heading, *rows(T, *A, T / 2000, *B)], [A], "t2 (s) has another step")
    short = (padded(each, 400) for each in (T / 1000, *B))
    check([heading, *rows(T, *A, *short)], [A, cut(B, 0, 400)], "sweeps")
    check(["stim_time_ms," + TIMED, *rows(15, T, *A)], [A], "stim_time_ms is not used")
    Path("late.csv").write_text("\n".join(["time_ms,current_pa", *rows(T[50:], I[50:])]))
    lines = ["time_ms,voltage_mv", *rows(T[:550], V[:550])]
    check(lines, [cut(A, 50, 550)], "different times", current="late.csv")


@pytest.mark.parametrize("step_ms", [0.1, 0.05, 0.025, 1 / 30, 0.08])
@pytest.mark.parametrize(
    "rounded",
    [
        lambda s: np.round(s, 5),
        lambda s: np.round(s, 4),
        lambda s: (s + 200).astype(np.float32),
        lambda s: [f"{each:.6g}" for each in s + 9.99],
    ],
    ids=["5 decimals", "4 decimals", "single precision", "6 digits"],
)
def test_rounded_times_give_the_true_step(step_ms, rounded):
    times_s = rounded(step_ms / 1000 * np.arange(N))
    check(["time_s," + NAMES, *rows(times_s, *A)], [A], step_ms=step_ms)


@pytest.mark.parametrize(
    "top",
    [
        *(
            f"time_s,Vm (V),{each}"
            for each in [
                *("I (nA) cmd", "Im (nA) #1", "I_nA_1", "Current (nanoamps)", "I [nAmp]"),
                *("Im1_nA", "current in nA", "I/nA", "currentnA", "IN 1 (nanoampere)"),
            ]
        ),
        "t/s,U/V (volts),I (nA)",
        "Time [seconds],voltage_v,i_na",
        "time,voltage,current\ns,V,nA",
        "time,voltage,current\n(s),(V),(nA)",
        "s,V,nA",
        "# time in s\n# voltage in V\n# current in nA\ntime,voltage,current",
        "# units: s, V, nA\n# holding current: -50 pA\n# amp: Axon, gain 0.5 V/pA\nt,v,i",
        "# holding (pA): -50\nGain,10,\nRate,10000,\n# Current unit = nA\nt_s,Vm (V),I",
    ],
)
def test_a_unit_counts_wherever_it_is_stated(top):
    check([top, *rows(T / 1000, V / 1000, I / 1000)], [A])


def test_a_letter_is_a_unit_only_if_the_values_are_that_small():
    check(["ms,V,pA", *rows(T, *A)], [A])
    check(["time_ms,Voltage A,Current A", *rows(T, *A)], [A])
    check(["time_ms,Voltage V,Current A", *rows(T, V / 1e3, I / 1e12)], [A])


def test_a_comment_may_give_the_rate_and_the_unit_of_a_lone_column():
    for said in ["# sampling rate: 10 kHz", "# dt = 100 us", "Sample rate (Hz),10000"]:
        check([said, NAMES, *rows(*A)], [A])
    Path("b.txt").write_text("\n".join(["# current in nA", *rows(I / 1000), "", *rows(B[1] / 1e3)]))
    check(["# dt = 0.1 ms", *rows(V), "", *rows(B[0])], [A, B], current="b.txt")


@pytest.mark.parametrize(
    "lines",
    [
        ["," + TIMED, *rows(range(N), T, *A)],
        ['"time_ms" "Vm" "I"', *rows([f'"{k + 1}"' for k in range(N)], T, *A, separator=" ")],
        ["# time_ms,Vm,I", *rows(T, *A, separator=" ", form="{:.18e}")],
        ["Time (ms)  Vm (mV)  I (pA)", *rows(T, *A, separator="  ", form="{:9.3f}")],
        ["t_ms\tV\tI", *(line.replace(".", ",") for line in rows(T, *A, separator="\t"))],
        ["t_ms,V,I", *(line.replace(".", ",") for line in rows(T, *A, form='"{:.9g}"'))],
    ],
    ids=["pandas", "R", "NumPy", "aligned", "decimal commas", "quoted"],
)
def test_other_programs_layouts(lines):
    check(lines, [A])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["t_ms,Vm,I (uA/cm2)", *rows(T, *A)], "density (uA/cm2)"),
        (["t_ms,Vm,I (pA/pF)", *rows(T, *A)], "density (pA/pF)"),
        (["# current in uA/cm^2", "t_ms,Vm,I", *rows(T, *A)], "density"),
        (["t_ms,Im (pA),Vcmd (mV)", *rows(T, V, I / 5 - 70)], "voltage-clamp"),
        (["t_ms,Command (mV),Im (pA)", *rows(T, I / 5 - 70, V)], "voltage-clamp"),
        ([TIMED, *rows(T, *A), "t_ms,I (pA),V (mV)", *rows(T, I, V)], "line 602: heads"),
        ([TIMED, *rows(T, *A), "t_ms,V (mV),I (nA)", *rows(T, V, I / 1000)], "line 602: heads"),
        ([NAMES, *rows(V, np.full(N, np.nan))], "line 2: a sample is ''"),
        ([TIMED, *rows(T, *A)[::-1]], "not evenly spaced"),
        ([TIMED, *rows(T, [f"{each} mV" for each in V], I)], "line 2: a sample is"),
        ([TIMED, *rows(T, *A), "60,-70,0,60.1,-70,0"], "line 602: has 6 values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_true_cause(lines, cause):
    with pytest.raises(av.InputError, match=f"a.csv.*{re.escape(cause)}"):
        read(lines)


def test_a_unit_that_is_not_used_is_named():
    check(["t_ms,Vm,I (x10 pA)", *rows(T, *A)], [A], "x10 pA")


@pytest.mark.filterwarnings("ignore:.*temperature")
def test_memory_is_a_few_times_the_files_size():
    read([NAMES, *rows(*A)], sample_ms=0.1)  # The imports do not count.
    Path("a.csv").write_text("\n".join([NAMES + ",temperature", *rows(*A, [30.5] * N) * 100]))
    tracemalloc.start()
    av.read_clamp("a.csv", sample_ms=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * Path("a.csv").stat().st_size
