"""The channels' tables, against the exact formulas and against the same files without tables."""

import re

import numpy as np
import pytest

from avisim.data.cm_cell import GATE_NAMES
from avisim.nrn.toolchain import SHARE
from support import neuron_tool, slow

CHANNELS = ["na", "kht", "ka", "klt", "ih"]
GATES = [name.split("_") for name in GATE_NAMES]
FIELDS = ["v_half", "k", "p", "t0", "v_tau", "a", "k_a", "b", "k_b", "c", "floor"]
MOST_TABLES = 64
# A cubic is held to 1e-6 at two places, and may be a little worse between them.
TABLE_ERROR = 2e-6
SPIKE_ERROR_MS = 0.002
SOLVERS = ["first order", "second order", "cvode", "local steps"]


@pytest.fixture
def plain_channels(h, tmp_path):
    """Loads plain_na and so on: the released equations, with no VERBATIM and no CONDUCTANCE."""
    if h.name_declared("plain_na"):
        return
    for channel in CHANNELS:
        text = (SHARE / "mod" / f"avi_{channel}.mod").read_text()
        text = re.sub(r"(?ms:^VERBATIM.*?^ENDVERBATIM)|CONDUCTANCE.*", "", text)
        (tmp_path / f"plain_{channel}.mod").write_text(text.replace("avi_", "plain_"))
    neuron_tool("nrnivmodl", cwd=tmp_path)
    h.nrn_load_dll(str(next(tmp_path.glob("*/libnrnmech.*"))))


@pytest.fixture
def h(h):
    yield h
    h.CVode().use_local_dt(False)
    h.CVode().condition_order(1)


def choose(h, solver):
    h.secondorder = 2 * (solver == "second order")
    h.CVode().active(solver in ("cvode", "local steps"))
    h.CVode().use_local_dt(solver == "local steps")
    h.CVode().atol(1e-7)
    h.CVode().condition_order(2)


def run_to(h, stop_ms):
    if h.CVode().active():
        h.CVode().solve(stop_ms)  # This brings cells with local steps to one time.
    else:
        context = h.ParallelContext()
        context.set_maxstep(10)
        context.psolve(stop_ms)


class Cable:
    """It fires throughout."""

    def __init__(self, h, version="avi", nseg=5):
        self.version = version
        self.section = section = h.Section()
        section.L, section.diam, section.nseg = 300, 4, nseg
        for mechanism in ["pas", *(f"{version}_{channel}" for channel in CHANNELS)]:
            section.insert(mechanism)
        section.g_pas, section.e_pas, section.ena, section.ek = 3e-5, -75, 55, -82
        self.set("gbar", "klt", 5e-5)
        self.clamp = h.IClamp(section(0))
        self.clamp.dur, self.clamp.amp = 1e9, 0.12
        self.detector = h.NetCon(section(0.9)._ref_v, None, sec=section)
        self.detector.threshold = -20
        self.spikes = h.Vector()
        self.detector.record(self.spikes)

    def set(self, name, channel, values):
        values = np.resize(values, self.section.nseg)
        for segment, value in zip(self.section, values, strict=True):
            setattr(segment, f"{name}_{self.version}_{channel}", value)

    def get(self, name, channel):
        return np.array([getattr(s, f"{name}_{self.version}_{channel}") for s in self.section])

    def state(self):
        gates = [self.get(gate, channel) for channel, gate in GATES]
        return np.array([[segment.v for segment in self.section], *gates])


def exact_rates(h, cable, channel, gate, v):
    v_half, k, p, t0, v_tau, a, k_a, b, k_b, c, floor = (
        cable.get(f"{gate}_{field}", channel) for field in FIELDS
    )
    steady = floor + (1 - floor) * np.exp(-p * np.logaddexp(0, (v_half - v) / k))
    tau = t0 + 1 / (a * np.exp((v - v_tau) / k_a) + b * np.exp((v_tau - v) / k_b) + c)
    tens_of_degrees = (h.celsius - cable.get("q10_celsius", channel)) / 10
    return steady, tau / cable.get("q10", channel) ** tens_of_degrees


def error_of_a_step(h, cable, voltages):
    """The largest relative error of any x_inf, x_tau or change of a gate, from closed gates."""
    cable.section.cm = cable.section.Ra = 1e12
    for segment, v in zip(cable.section, voltages, strict=True):
        segment.v = v
    for channel, gate in GATES:
        cable.set(gate, channel, 0)
    h.fadvance()
    reached, errors = cable.state()[0], []
    for channel, gate in GATES:
        steady, tau = exact_rates(h, cable, channel, gate, reached)
        expected = {"_inf": steady, "_tau": tau, "": -steady * np.expm1(-h.dt / tau)}
        for ending, values in expected.items():
            found = cable.get(gate + ending, channel)
            errors.append(np.abs(found - values) / (values + 1e-200))
    return np.max(errors)


def is_tabulated(h, cable):
    """Tables show in errors above those of rounding."""
    error = error_of_a_step(h, cable, np.linspace(-80.1, 20.2, cable.section.nseg))
    assert error < TABLE_ERROR
    return error > 1e-9


@pytest.mark.parametrize("limit_mv", [160, 2000])
@pytest.mark.parametrize("slope_mv", [7, 2, 0.05])
def test_a_step_is_right_at_any_voltage_and_slope(h, limit_mv, slope_mv):
    cable = Cable(h, nseg=801)
    cable.set("m_k", "na", slope_mv)
    h.finitialize(-70)
    voltages = np.random.default_rng(0).uniform(-limit_mv, limit_mv, 801)
    voltages[:5] = -150, np.nextafter(100, 0), 100, -41, -40.9
    assert error_of_a_step(h, cable, voltages) < TABLE_ERROR


@pytest.mark.parametrize("changed", [slow(0), 18, slow(slice(None))], ids=["first", "last", "all"])
@pytest.mark.parametrize(("channel", "gate"), GATES)
def test_each_parameter_can_change_in_mid_run(h, channel, gate, changed):
    cable = Cable(h, nseg=19)  # Enough for the first segment to check the others.
    shift = np.zeros(19)
    shift[changed] = 0.125
    cable.set("q10", channel, 2)
    for name in [*(f"{gate}_{field}" for field in FIELDS), "q10", "q10_celsius"]:
        h.finitialize(-70)
        assert is_tabulated(h, cable)
        before = cable.get(name, channel)
        cable.set(name, channel, before + shift)
        assert error_of_a_step(h, cable, np.full(19, -55.3)) < TABLE_ERROR, name
        cable.set(name, channel, before)


@pytest.mark.parametrize(("name", "value"), [("dt", 0.1), ("dt", 1e9), ("celsius", 30)])
def test_dt_and_celsius_can_change_in_mid_run_and_between_runs(h, name, value):
    cable = Cable(h)
    for channel in CHANNELS:
        cable.set("q10", channel, [1, 3])
    h.finitialize(-70)
    assert is_tabulated(h, cable)
    setattr(h, name, value)
    assert is_tabulated(h, cable)
    h.finitialize(-70)
    assert is_tabulated(h, cable)


def test_initial_rates_and_g_steady_are_exact(h):
    cable = Cable(h)
    h.finitialize(-63.21)
    for channel, gate in GATES:
        steady, _ = exact_rates(h, cable, channel, gate, -63.21)
        assert cable.get(gate, channel) == pytest.approx(steady, rel=1e-13, abs=0)
    h.fadvance()
    sodium = cable.section(0.5).avi_na
    (m, m_tau), (inactivation, _) = (exact_rates(h, cable, "na", x, -33.3) for x in "mh")
    expected = sodium.gbar * m[2] ** 3 * inactivation[2]
    assert sodium.g_steady(-33.3) == pytest.approx(expected, rel=1e-13, abs=0)
    sodium.rates(0)
    sodium.rates(-33.3)
    assert sodium.m_tau == pytest.approx(m_tau[2], rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_give_the_plain_equations_spikes(h, plain_channels, solver):
    plain, *ours = cables = [Cable(h, version, 19) for version in ["plain", "avi", "avi", "avi"]]
    for cable in cables:
        cable.set("h_v_half", "ka", [-66, -60, -70])
    choose(h, solver)
    h.ParallelContext().nthread(2)
    h.finitialize(-70)
    run_to(h, 70)
    assert len(plain.spikes) >= 3
    for cable in ours:
        assert list(cable.spikes) == pytest.approx(list(plain.spikes), abs=SPIKE_ERROR_MS)


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_run_with_changing_kinetics_follows_the_plain_equations(h, plain_channels, solver):
    ours, plain = cables = Cable(h), Cable(h, "plain")
    times, shifts = h.Vector([0, 30, 50]), [h.Vector([-41, -43, -41]) for _ in cables]
    for cable, shift in zip(cables, shifts, strict=True):
        cable.set("h_v_half", "ka", [-66, -60, -70])
        cable.set("q10", "kht", 1.1)
        played = getattr(cable.section(0.5), f"_ref_m_v_half_{cable.version}_na")
        shift.play(played, times, sec=cable.section)
    choose(h, solver)
    h.finitialize(-70)
    run_to(h, 70)
    for cable in cables:
        cable.set("n_t0", "kht", [9.65, 5])
    h.celsius = 20
    if h.CVode().active():
        h.CVode().re_init()
    run_to(h, 120)
    assert len(plain.spikes) >= 4
    assert list(ours.spikes) == pytest.approx(list(plain.spikes), abs=SPIKE_ERROR_MS)
    names = [(name, channel) for name in ("g", "i") for channel in CHANNELS]
    names += [(gate + end, channel) for channel, gate in GATES for end in ("", "_inf", "_tau")]
    for name in names:
        assert ours.get(*name) == pytest.approx(plain.get(*name), rel=1e-3), name
    assert ours.section(0.5).ik == pytest.approx(plain.section(0.5).ik, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("cvode", [False, True])
def test_impedance_sees_the_gates_and_leaves_them_alone(h, plain_channels, cvode):
    h.CVode().active(cvode)
    found = []
    for version in ["avi", "plain"]:
        cable = Cable(h, version)
        h.finitialize(-60.2)
        before = cable.state()
        impedance = h.Impedance()
        impedance.loc(0.5, sec=cable.section)
        impedance.compute(10, 1)
        found.append(impedance.input(0.5, sec=cable.section))
        assert cable.state() == pytest.approx(before, rel=1e-12)
    assert found[0] == pytest.approx(found[1], rel=1e-4)


@pytest.mark.parametrize("n_kinetics", [1, MOST_TABLES // 2, MOST_TABLES + 1])
def test_threads_and_earlier_runs_change_no_bit(h, n_kinetics):
    cables = [Cable(h, nseg=17) for _ in range(4)]

    def final_state(threads, shift_mv=0):
        v_half = np.resize(shift_mv + np.linspace(-41, -40, n_kinetics), (4, 17))
        for cable, values in zip(cables, v_half, strict=True):
            cable.set("m_v_half", "na", values)
        h.ParallelContext().nthread(threads)
        h.finitialize(-70)
        run_to(h, 25)
        return [cable.state() for cable in cables]

    first = final_state(1)
    assert not np.array_equal(final_state(1, shift_mv=1), first)
    assert np.array_equal(final_state(3), first)


def test_too_many_kinetics_turn_the_tables_off_until_they_are_gone(h):
    cable = Cable(h, nseg=MOST_TABLES + 1)
    for n_kinetics, expected in [(MOST_TABLES + 1, False), (MOST_TABLES // 2, True)]:
        for channel in CHANNELS:
            cable.set("q10", channel, np.linspace(1, 1.1, n_kinetics))
        h.finitialize(-70)
        assert is_tabulated(h, cable) == expected


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_restored_state_runs_on_as_before(h, solver):
    cable = Cable(h)
    cable.set("m_v_half", "na", [-41, -42])
    choose(h, solver)
    h.finitialize(-70)
    run_to(h, 30)
    saved = h.SaveState()
    saved.save()
    run_to(h, 90)
    expected = [time for time in cable.spikes if time > 30]
    h.finitialize(-50)
    saved.restore()
    if h.CVode().active():
        h.CVode().re_init()
    run_to(h, 90)
    assert len(expected) >= 2
    tolerance_ms = SPIKE_ERROR_MS if h.CVode().active() else 0
    assert list(cable.spikes) == pytest.approx(expected, abs=tolerance_ms, rel=0)
