"""Other ways to fit a current clamp.

The two biophysical ones get our parameters and our start. They give the loss, the CPU seconds and
the cell of every candidate that they tried.
"""

import contextlib
import time

import numpy as np
from scipy.signal import lfilter

import avisim as av
from avisim.clamp.parameters import NAMES
from avisim.clamp.search import Problem
from avisim.data.clamp_recording import block_means, repeats_in, without_idle_end
from avisim.data.cm_cell import ALL_GATES

STEP_MS = 0.1
CEILING_MV = -35


def fitted_mat(training, score):
    """The adaptive threshold of Kobayashi, Tsubo & Shinomoto (2009), with a free membrane."""
    from cmaes import CMA

    def trains(recording, logs):
        current = block_means(recording.current_pa[0], round(0.5 / recording.sample_ms))
        tau_ms, rest, fast, slow = (np.array([10, 40, 40, 5]) * np.exp(logs)).T
        drives = [lfilter([1 - k], [1, -k], current) for k in np.exp(-0.5 / tau_ms)]
        raised, last, fired = np.zeros((2, len(logs))), np.full(len(logs), -9), []
        for step, drive in enumerate(np.transpose(drives)):
            raised *= np.exp(-0.5 / np.array([[10], [200]]))
            fired.append(now := (drive > rest + raised.sum(axis=0)) & (step - last > 4))
            raised += now * np.array([fast, slow])
            last[now] = step
        return [0.5 * (np.flatnonzero(each) + 1) for each in np.transpose(fired)]

    optimiser, best = CMA(np.zeros(4), 1, population_size=200, seed=0), (-np.inf, None)
    for _ in range(25):
        tried = np.array([optimiser.ask() for _ in range(200)])
        scores = np.array([score(training, each) for each in trains(training, tried)])
        optimiser.tell(list(zip(tried, -scores, strict=True)))
        best = max(best, (scores.max(), tried[[scores.argmax()]]), key=lambda pair: pair[0])
    return lambda recording: trains(recording, best[1])[0]


class Space:
    """Our parameters and starting ranges, for the peers."""

    def __init__(self, problem):
        self.problem = problem
        self.core = self.problem.in_core()
        self.free = self.core.free

    def cell_at(self, values):
        return self.problem.cells_at([values])[0]

    def values(self, places):
        return np.array([self.core.values_at(each) for each in np.asarray(places).tolist()])


def problem_of(training):
    data = [without_idle_end(each) for each in repeats_in([training])]
    size = round(STEP_MS / training.sample_ms)
    current, voltage = (block_means(x, size) for x in (data[0].current_pa, data[0].voltages_mv[0]))
    return Space(Problem(data, av.CMCell(), {}, {}, 1, 0)), current, voltage


def by_bluepyopt(judge, n_free, budget_s):
    """Its CMA-ES. `judge` gives a place's loss, which is above 0, and its cell."""
    import bluepyopt
    from bluepyopt.deapext.optimisationsCMA import DEAPOptimisationCMA

    tried, start_s = [], time.process_time()

    class Evaluator(bluepyopt.evaluators.Evaluator):
        def evaluate_with_lists(self, place):
            if time.process_time() - start_s > budget_s:
                raise TimeoutError
            loss, cell = judge(place)
            tried.append((loss, time.process_time() - start_s, cell))
            return [loss]

        def init_simulator_and_evaluate_with_lists(self, param_list):
            return self.evaluate_with_lists(param_list)

    parameters = [bluepyopt.parameters.Parameter(str(k), bounds=(-3, 3)) for k in range(n_free)]
    search = DEAPOptimisationCMA(
        evaluator=Evaluator([bluepyopt.objectives.Objective("loss")], parameters),
        centroids=[[0.0] * n_free],
        sigma=0.2,
    )
    with contextlib.suppress(TimeoutError):
        search.run(max_ngen=10**6)
    return tried


def by_adam(judge, space, budget_s, rate=0.03):
    """On normalised gradients. `judge` gives the loss at some values, and its gradient there."""
    place, mean, power, tried = np.zeros(len(space.free)), 0, 0, []
    start_s = time.process_time()
    while time.process_time() - start_s < budget_s:
        values, *nudged = space.values(np.vstack([place, place + 1e-6 * np.eye(len(place))]))
        found, by_value = judge(values)
        seconds = time.process_time() - start_s
        tried.append((np.nan_to_num(found, nan=np.inf), seconds, space.cell_at(values)))
        gradient = np.nan_to_num((nudged - values) @ np.asarray(by_value))
        gradient /= np.linalg.norm(gradient) + 1e-300
        mean, power = 0.9 * mean + 0.1 * gradient, 0.99 * power + 0.01 * gradient**2
        place -= rate * mean / np.sqrt(power / (1 - 0.99 ** len(tried)) + 1e-12)
    return tried


def with_bluepyopt(training, budget_s):
    """On the miss in voltage and two van Rossum distances, as ours has them."""
    av.nrn.load_mechanisms()
    from neuron import h

    space, current, voltage = problem_of(training)
    context = h.ParallelContext()
    context.set_maxstep(10)

    def judge(places):
        (values,) = space.values(np.array([places]))
        built = av.nrn.build_cell(cell := space.cell_at(values))
        clamp, trace = h.AviSTRF(built.soma(0.5)), h.Vector()
        clamp.play(h.Vector(current), STEP_MS)
        trace.record(built.soma(0.5)._ref_v)
        h.dt, h.secondorder = STEP_MS / 2, 2
        h.finitialize(voltage[0])
        context.psolve(len(current) * STEP_MS)
        model = np.array(trace)[::2][: len(current)] + values[-2] + values[-1] * current / 1000
        miss = np.abs(np.minimum(model, CEILING_MV) - np.minimum(voltage, CEILING_MV)).mean()
        loss, trains = 0.6 * np.log(miss), [list(built.spikes), training.spikes[0]]
        for tau_ms in (3, 30):
            squares = av.van_rossum([*trains, []], tau_ms) ** 2
            loss += squares[0, 1] / squares[2].sum()
        return np.nan_to_num(loss, nan=9) + 2, cell

    return by_bluepyopt(judge, len(space.free), budget_s)


def with_jaxley(training, budget_s):
    """Adam, on normalised gradients of the miss in capped voltage and in smoothed spikes."""
    import jax
    import jax.numpy as jnp
    import jaxley as jx

    jax.config.update("jax_enable_x64", True)
    space, current, voltage = problem_of(training)
    base, names = av.CMCell(), [name for name in NAMES if name != "c_m"]
    start = space.values(np.zeros((1, len(space.free))))[0]
    usual = dict(zip(NAMES, start, strict=True))

    def gate_at(name, v, p):
        gate, v = getattr(base, name), v - p[f"{name}.shift"]
        open_share = jax.nn.sigmoid((v - gate.v_half) / gate.k / p[f"{name}.slope"]) ** gate.p
        rates = gate.a * jnp.exp((v - gate.v_tau) / gate.k_a) + gate.c
        rates += gate.b * jnp.exp((gate.v_tau - v) / gate.k_b)
        return gate.floor + (1 - gate.floor) * open_share, p[f"{name}.time"] * (gate.t0 + 1 / rates)

    class Channels(jx.channels.Channel):
        def __init__(self):
            self.current_is_in_mA_per_cm2 = True
            super().__init__("cm")
            self.channel_params = {name: usual[name] for name in names}
            self.channel_states = {n: float(gate_at(n, voltage[0], usual)[0]) for n in ALL_GATES}
            self.current_name = "i_cm"

        def update_states(self, states, dt, v, params):
            gates = {name: gate_at(name, v, params) for name in ALL_GATES}
            return {n: x + (states[n] - x) * jnp.exp(-dt / tau) for n, (x, tau) in gates.items()}

        def compute_current(self, states, v, params):
            x, p = states, params
            kht = p["kht_m_share"] * x["kht_m"] ** 2 + (1 - p["kht_m_share"]) * x["kht_n"]
            g_k = p["g_kht"] * kht + p["g_ka"] * x["ka_m"] ** 4 * x["ka_h"] * x["ka_c"]
            g_k += p["g_klt"] * x["klt_m"] ** 4 * x["klt_h"] + p["g_ks"] * x["ks_m"]
            pa = p["g_l"] * (v - p["e_l"]) + p["g_h"] * x["ih_h"] * (v - p["e_h"])
            pa += p["g_na"] * x["na_m"] ** 3 * x["na_h"] * (v - p["e_na"]) + g_k * (v - p["e_k"])
            return pa / 1000

    # With 100 µm² of membrane, a specific capacitance is one in pF.
    soma = jx.Compartment()
    soma.insert(Channels())
    for name, each in {"radius": 1, "length": 50 / np.pi, "v": voltage[0]}.items():
        soma.set(name, each)
    soma.record("v", verbose=False)
    soma.stimulate(jnp.array(current / 1000), verbose=False)
    for name in ["capacitance", *names]:
        soma.make_trainable(name, verbose=False)

    def smoothed_spikes(v):
        above = jax.nn.sigmoid((v[: len(v) // 10 * 10] + 20) / 3).reshape(-1, 10).mean(axis=1)
        return jnp.convolve(above, jnp.hanning(31), "same")

    def loss(values):
        given = [{n: x[None]} for n, x in zip(["capacitance", *names], values, strict=True)]
        v = jx.integrate(soma, params=given, delta_t=STEP_MS, solver="crank_nicolson")[0, 1:]
        v += values[-2] + values[-1] * current / 1000
        miss = jnp.abs(jnp.minimum(v, CEILING_MV) - jnp.minimum(voltage, CEILING_MV)).mean()
        return miss + 10 * jnp.abs(smoothed_spikes(v) - smoothed_spikes(voltage)).mean()

    return by_adam(jax.jit(jax.value_and_grad(loss)).lower(start).compile(), space, budget_s)
