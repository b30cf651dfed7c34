"""Odd settings, changes in mid-run and warm starts, in the mechanisms that remember a time."""

import math

import numpy as np
import pytest

from support import run_python

CURRENT_PA = [90, 0, 10, 20]
SOLVERS = ["fixed", "cvode", "local", "daspk"]


@pytest.fixture
def h(h):
    h.load_file("stdrun.hoc")
    yield h
    use(h, "fixed")


def use(h, solver):
    h.cvode.use_daspk(solver == "daspk")
    h.cvode.use_local_dt(solver == "local")
    h.cvode_active(solver != "fixed")
    h.cvode.atol(1e-7)
    h.dt, h.steps_per_ms = 0.025, 40


def go_on(h, stop_ms):
    """After a change, as NEURON's manual asks."""
    h.cvode.re_init() if h.cvode.active() else h.fcurrent()
    h.continuerun(stop_ms)


class Capacitor:
    """A bare membrane of 100 pF, whose voltage counts the charge of an AviSTRF."""

    def __init__(self, h):
        self.section = h.Section()
        self.section.L = self.section.diam = math.sqrt(1e4 / math.pi)
        self.stimulus = h.AviSTRF(self.section(0.5))
        self.stimulus.play(h.Vector(CURRENT_PA), 1)

    def holds(self, charge_fc):
        return self.section.v * 100 == pytest.approx(charge_fc, abs=1e-3)


class Recorded:
    def __init__(self, h, kind, **settings):
        self.source = getattr(h, kind)()
        self.source.id = 7
        if kind == "AviICcl":
            self.source.rate_hz = 500
        elif kind == "AviBinaural":
            self.source.play(h.Vector(np.linspace(200, 800, 100)))
        else:
            self.source.play(h.Vector(np.linspace(200, 800, 100)), 1)
        for name, value in settings.items():
            setattr(self.source, name, value)
        self.times = []
        self._detector = h.NetCon(self.source, None)
        self._detector.record(lambda times=self.times: times.append(h.t))
        self.switch = h.NetCon(None, self.source)

    def take(self):
        taken = np.array(self.times)
        self.times.clear()
        return taken


def run(h, stop_ms, v_mv=0):
    h.finitialize(v_mv)
    h.continuerun(stop_ms)


each_solver = pytest.mark.parametrize("solver", SOLVERS)
each_source = pytest.mark.parametrize("kind", ["AviICcl", "AviSpikeSource", "AviBinaural"])


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_no_value_of_any_setting_aborts_or_hangs(threads):
    code = """
        import itertools, math, sys
        import avisim as av
        from neuron import h
        av.nrn.load_mechanisms()
        h.load_file("stdrun.hoc")
        sections = [h.Section() for _ in range(2)]
        for section in sections:
            section.insert("pas")
        h.ParallelContext().nthread(int(sys.argv[1]))
        pacer = h.NetStim()
        pacer.start, pacer.interval, pacer.number = 0, 0.5, 100

        def make(kind, section):
            if kind in ["AviICcl", "AviSpikeSource", "AviBinaural"]:
                point = getattr(h, kind)()
            else:
                point = getattr(h, kind)(section(0.5))
            if kind == "AviICcl":
                point.rate_hz = 5000
            elif kind == "AviBinaural":
                point.play(h.Vector(5, 5000))
            elif kind != "AviNMDA":
                point.play(h.Vector(10, 5000), 0.5)
            return point, kind == "AviNMDA" and h.NetCon(pacer, point, 0, 0.1, 0.001)

        for kind in ["AviSTRF", "AviNMDA", "AviICcl", "AviSpikeSource", "AviBinaural"]:
            settings, name = h.MechanismStandard(kind, 1), h.ref("")
            values = [-1, 0, 0.5, 1e-300, 1e300, -1e300, math.inf, -math.inf, math.nan]
            for k, value, cvode, late in itertools.product(
                range(int(settings.count())), values, [0, 1], [False, True]
            ):
                settings.name(name, k)
                made = [make(kind, section) for section in sections]
                h.cvode_active(cvode)
                h.dt = 0.025
                try:
                    if late:
                        h.finitialize(-65)
                        h.continuerun(0.7)
                    for point, _ in made:
                        setattr(point, name[0], value)
                    if not late:
                        h.finitialize(-65)
                    h.continuerun(2)
                    assert late or all(math.isfinite(s.v) for s in sections), (name[0], value)
                except RuntimeError:
                    pass
                del made, point, _
        print("survived")
    """
    assert "survived" in run_python(code, threads)[0]


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("AviSTRF", "start", math.nan),
        ("AviSTRF", "scale", math.inf),
        ("AviNMDA", "pulse_ms", -1),
        ("AviNMDA", "alpha", math.nan),
        ("AviICcl", "rate_hz", math.inf),
        ("AviICcl", "noise", math.nan),
        ("AviICcl", "condition", 4.5),
        ("AviSpikeSource", "hz_per_pa", 1e9),
        ("AviSpikeSource", "seed", 1e300),
    ],
)
def test_a_bad_setting_is_refused_by_name(h, capfd, kind, name, value):
    section = h.Section()
    point = getattr(h, kind)(*([section(0.5)] if kind in ["AviSTRF", "AviNMDA"] else []))
    if hasattr(point, "play"):
        point.play(h.Vector(CURRENT_PA), 1)
    setattr(point, name, value)
    with pytest.raises(RuntimeError):
        h.finitialize()
    assert f"{point.hname()}.{name} is {value:g};" in capfd.readouterr().err


def test_among_threads_a_bad_setting_stops_the_run_with_its_message(h, capfd):
    cells = [Capacitor(h) for _ in range(2)]
    h.ParallelContext().nthread(2)
    run(h, 1)
    cells[1].stimulus.start = math.nan
    h.continuerun(10)
    assert h.t < 1.1
    assert "start is nan" in capfd.readouterr().err


@each_solver
def test_the_current_follows_start_and_the_sound_in_mid_run(h, solver):
    cell = Capacitor(h)
    use(h, solver)
    cell.stimulus.start = -1
    run(h, 50)
    assert cell.holds(0)
    cell.stimulus.start = 47.5
    go_on(h, 60)
    assert cell.holds(5 + 20)
    cell.stimulus.play(h.Vector(200, 3), 0.1)
    go_on(h, 62)
    assert cell.holds(25 + 6)
    cell.stimulus.start = -1
    go_on(h, 100)
    assert cell.holds(31)


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize("changed_ms", [0, 50])
def test_cvode_must_hear_of_an_earlier_start(h, capfd, solver, changed_ms):
    cell = Capacitor(h)
    use(h, solver)
    cell.stimulus.start = 500
    h.finitialize(0)
    if changed_ms:
        h.continuerun(changed_ms)
    cell.stimulus.start = 60
    with pytest.raises(RuntimeError):
        h.continuerun(100)
    assert "cvode.re_init()" in capfd.readouterr().err
    run(h, 100)
    assert cell.holds(120)


@each_solver
@pytest.mark.parametrize("way", ["t", "restore()", "restore(1)", "finitialize, restore(1)"])
@pytest.mark.parametrize("settling_start", [1e9, -1, 0, 98])
def test_a_warm_start_plays_the_whole_sound(h, solver, way, settling_start):
    cell = Capacitor(h)
    use(h, solver)
    cell.stimulus.start = settling_start
    run(h, 100)
    settled_fc = cell.section.v * 100
    state = h.SaveState()
    state.save()
    cell.stimulus.start = 0
    if way.startswith("finitialize"):
        h.finitialize(-10)
    elif way != "t":
        go_on(h, 130)
    if way != "t":
        state.restore(way.endswith("(1)"))
    h.t = 0
    go_on(h, 300)
    assert cell.holds(settled_fc + 120)
    assert cell.stimulus.i == 0


@pytest.mark.parametrize("solver", SOLVERS[:3])
def test_a_run_may_begin_at_a_negative_time(h, solver):
    cell = Capacitor(h)
    use(h, solver)
    h.finitialize(0)
    h.t = -1000 if h.cvode.active() else -10
    go_on(h, 10)
    assert cell.holds(120)


@each_source
def test_a_source_is_turned_on_and_off_as_a_netstim_is(h, kind):
    recorded = Recorded(h, kind)
    run(h, 20)
    usual = recorded.take()
    recorded.source.start = -1
    h.finitialize()
    for time_ms, weight in [(30, 1), (40, 1), (50, -1), (80, 1)]:
        h.continuerun(time_ms - 1)
        recorded.switch.weight[0] = weight
        recorded.switch.event(time_ms)
        h.continuerun(time_ms + 1)
    h.continuerun(100)
    times = recorded.take()
    assert len(usual) > 2
    assert times[times < 80] == pytest.approx(30 + usual)
    again = times[times >= 80]
    assert len(again) > 2
    assert again[0] - 80 != pytest.approx(usual[0])


@each_source
def test_a_source_follows_a_new_start_or_refuses_it(h, capfd, kind):
    recorded = Recorded(h, kind)
    run(h, 30)
    recorded.take()
    recorded.source.start = 70
    h.continuerun(100)
    assert 70 < recorded.take()[0] < 100
    recorded.source.start = -1
    h.continuerun(150)
    assert len(recorded.take()) == 0
    recorded.source.start = 0
    run(h, 30)
    recorded.source.start = 10
    with pytest.raises(RuntimeError):
        h.continuerun(100)
    assert "that time has passed" in capfd.readouterr().err


@pytest.mark.parametrize("solver", SOLVERS[:3])
def test_a_spike_source_follows_a_new_sound_at_once(h, solver):
    section, recorded = h.Section(), Recorded(h, "AviSpikeSource")
    use(h, solver)
    recorded.source.play(h.Vector([0]), 1)
    run(h, 50)
    recorded.source.play(h.Vector([20_000] * 140 + [0] * 20 + [20_000] * 100), 0.5)
    h.continuerun(90)
    recorded.source.play(h.Vector([0]), 1)
    h.continuerun(150)
    counts = np.histogram(recorded.take(), [0, 50, 70, 80, 90, 150])[0]
    expected = np.array([0, 400, 0, 200, 0])
    assert (np.abs(counts - expected) <= 4 * np.sqrt(expected)).all()
    del section


@pytest.mark.parametrize("solver", SOLVERS[:2])
@pytest.mark.parametrize("settling_start", [1e9, -1, 0])
@pytest.mark.parametrize(
    ("kind", "settings"), [("AviICcl", {}), ("AviICcl", {"noise": 0}), ("AviSpikeSource", {})]
)
def test_a_source_begins_anew_after_a_warm_start(h, solver, settling_start, kind, settings):
    section, recorded = h.Section(), Recorded(h, kind, **settings)
    use(h, solver)
    run(h, 61)
    fresh = recorded.take()
    recorded.source.start = settling_start
    run(h, 41)
    state = h.SaveState()
    state.save()
    recorded.take()
    recorded.source.start = 0
    for set_again in [False, True]:
        h.finitialize()
        state.restore(1)
        if set_again:
            recorded.source.start = 0
        h.t = 0
        go_on(h, 61)
        assert recorded.take() == pytest.approx(fresh, abs=1e-9)
        recorded.source.start = 0
    del section


@each_source
def test_a_restored_source_refuses_what_it_cannot_mend(h, capfd, kind):
    recorded = Recorded(h, kind)
    run(h, 20)
    state = h.SaveState()
    state.save()
    h.continuerun(50)
    state.restore(1)
    with pytest.raises(RuntimeError):
        h.continuerun(100)
    assert "without its events" in capfd.readouterr().err
    recorded.source.trial = 1
    h.finitialize()
    state.restore(1)
    h.t = 0
    with pytest.raises(RuntimeError):
        h.continuerun(100)
    assert "set them again" in capfd.readouterr().err


def test_after_a_warm_start_a_source_plays_the_sound_that_finitialize_saw(h, capfd):
    recorded, state = Recorded(h, "AviSpikeSource"), h.SaveState()
    run(h, 20)
    state.save()
    recorded.take()
    recorded.source.play(h.Vector([0] * 10 + [900] * 10), 1)
    run(h, 30)
    fresh = recorded.take()
    h.finitialize()
    state.restore(1)
    h.t = 0
    go_on(h, 30)
    assert len(fresh) > 2
    assert recorded.take() == pytest.approx(fresh)
    h.finitialize()
    state.restore(1)
    recorded.source.play(h.Vector(20, 900), 1)
    h.t = 0
    with pytest.raises(RuntimeError):
        go_on(h, 30)
    assert "new sound before finitialize" in capfd.readouterr().err


class Synapse:
    def __init__(self, h):
        self.section = h.Section()
        self.section.insert("pas")
        self.nmda = h.AviNMDA(self.section(0.5))
        self.connections = [h.NetCon(None, self.nmda, 0, 0, 1e-3) for _ in range(2)]

    def send(self, *trains):
        for connection, train in zip(self.connections, trains, strict=True):
            for time_ms in train:
                connection.event(time_ms)

    def opening(self, h, from_ms):
        found = []
        for after_ms in [0.25, 2, 5.5, 8, 30, 120]:
            go_on(h, from_ms + after_ms)
            h.fcurrent()
            found.append(self.nmda.open)
        return found


@pytest.mark.parametrize("solver", SOLVERS[:3])
@pytest.mark.parametrize("way", ["t", "restore()", "restore(1)", "finitialize, restore(1)"])
@pytest.mark.parametrize("last_spike_ms", [30, 39.5], ids=["between pulses", "in a pulse"])
def test_nmda_goes_on_from_its_state_when_t_is_set_back(h, solver, way, last_spike_ms):
    synapse = Synapse(h)
    use(h, solver)
    state = h.SaveState()

    def settle():
        h.finitialize(-70)
        synapse.send([10, last_spike_ms], [])
        h.continuerun(40)
        state.save()

    # restore(1) leaves out the NetCons, so there a connection cannot know how open it was.
    later = np.array([] if way.endswith("(1)") else [7]), np.array([5, 5.5, 20])
    settle()
    synapse.send(*(40 + train for train in later))
    expected = synapse.opening(h, 40)
    if way == "t":
        settle()
    else:
        if way.startswith("finitialize"):
            h.finitialize(-70)
        state.restore(way.endswith("(1)"))
    h.t = 0
    if h.cvode.active():
        h.cvode.re_init()
    synapse.send(*later)
    assert synapse.opening(h, 0) == pytest.approx(expected, rel=1e-6)


def test_nmda_ends_a_pulse_whose_event_was_lost(h):
    synapse, state = Synapse(h), h.SaveState()
    h.finitialize(-70)
    synapse.send([39.5], [])
    h.continuerun(40)
    state.save()
    expected = synapse.opening(h, 40)
    h.finitialize(-70)
    state.restore(1)
    assert synapse.opening(h, 40) == pytest.approx(expected)


def test_settling_with_huge_steps_before_zero_changes_nothing(h):
    synapse, cell = Synapse(h), Capacitor(h)
    sources = [Recorded(h, kind) for kind in ["AviICcl", "AviSpikeSource"]]
    connections = [h.NetCon(each.source, synapse.nmda, 0, 1, 1e-3) for each in sources]
    results = []
    for settles in [False, True]:
        h.finitialize(-70)
        if settles:
            h.t, h.dt = -1e10, 1e9
            while h.t < -1e9:
                h.fadvance()
            h.t, h.dt = 0, 0.025
        go_on(h, 30)
        times = np.concatenate([each.take() for each in sources])
        results.append([synapse.section.v, synapse.nmda.g, cell.section.v, *times])
    assert results[1] == pytest.approx(results[0], rel=1e-9)
    del connections


def test_a_state_file_carries_a_run_into_a_new_process(tmp_path):
    code = """
        import sys
        import avisim as av
        from neuron import h
        cell = av.nrn.build_cell(av.CMCell.tonic())
        h.load_file("stdrun.hoc")
        stimulus, nmda = h.AviSTRF(cell.soma(0.5)), h.AviNMDA(cell.soma(0.5))
        sources = h.AviICcl(), h.AviSpikeSource()
        sources[0].rate_hz = 900
        for each in stimulus, sources[1]:
            each.play(h.Vector(range(100, 500, 5)), 1)
        connections = [h.NetCon(source, nmda, 0, 1, 0.002) for source in sources]
        state = h.SaveState()
        h.finitialize(-70)
        if sys.argv[1] == "write":
            h.continuerun(30.3)
            state.save()
            state.fwrite(h.File("state.dat"))
        else:
            state.fread(h.File("state.dat"))
            state.restore()
        h.continuerun(70)
        print(cell.soma.v, nmda.open, stimulus.i, *(t for t in cell.spikes if t > 31))
    """
    first, second = (
        np.array(run_python(code, step, cwd=tmp_path)[0].split(), float)
        for step in ["write", "read"]
    )
    assert len(first) > 3
    assert second == pytest.approx(first, rel=1e-9)
