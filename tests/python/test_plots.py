"""What the public plots draw."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import avisim as av
from support import run_python

# As a formula, this name does not parse.
ODD_NAME = r"a $\nonsense{$ b"


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def cell():
    stimuli = [av.Stimulus("song", 30), av.Stimulus(ODD_NAME, 50)]
    return av.Responses(stimuli, [[[10, 12], [21]], [[], [45]]])


@pytest.fixture(scope="module")
def fitted():
    truth = av.GLM.from_parameters([[0, 1, -0.5]], 4, [2, 0.1], frame_ms=10)
    responses = truth.simulate(av.white_noise(20), 2)
    options = {"rf_ms": 30, "n_basis": None, "rank": 1, "strength": 1, "l1_share": 0}
    return av.GLM(**options, progress=False).fit(responses), responses


def labels(ax):
    return ax.get_xlabel(), ax.get_ylabel()


def texts(artists):
    return [each.get_text() for each in artists]


def spikes_in(ax):
    ticks = np.concatenate([line.get_xydata() for line in ax.lines]).reshape(-1, 3, 2)
    return ticks[:, :2].mean(axis=1).round(9).tolist()


def test_the_import_leaves_pyplot_and_the_settings_alone():
    run_python(
        "import sys, matplotlib\n"
        "before = dict(dict.items(matplotlib.rcParams))\n"
        "import avisim.plot\n"
        "assert 'matplotlib.pyplot' not in sys.modules\n"
        "assert dict(dict.items(matplotlib.rcParams)) == before"
    )


def test_only_good_input_without_axes_makes_a_pyplot_figure(cell, ax):
    before = pyplot.get_fignums()
    assert av.plot.raster(cell, ax) is ax
    with pytest.raises(av.InputError):
        av.plot.raster(cell, stimulus=2)
    assert pyplot.get_fignums() == before
    figure = av.plot.raster(cell).figure
    assert set(pyplot.get_fignums()) - set(before) == {figure.number}
    pyplot.close(figure)


def test_a_spectrogram_lies_at_its_times_and_frequencies(ax):
    values = np.arange(6.0).reshape(2, 3)
    av.plot.spectrogram(av.Spectrogram(values, [500, 4000], frame_ms=2, start_ms=-2), ax)
    assert np.array_equal(ax.images[0].get_array(), values)
    assert (ax.get_xlim(), ax.get_ylim()) == ((-2, 4), (-0.5, 1.5))
    assert texts(ax.get_yticklabels()) == ["0.5", "4.0"]
    assert labels(ax) == ("time (ms)", "frequency (kHz)")


def test_a_raster_has_a_block_for_each_stimulus(cell, ax):
    av.plot.raster(cell, ax)
    assert spikes_in(ax) == [[10, 0], [12, 0], [21, 1], [45, 4]]
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 50), (4.5, -0.5))
    assert ax.get_yticks().tolist() == [0.5, 3.5]


@pytest.mark.parametrize("stimulus", [1, ODD_NAME])
def test_a_raster_of_one_stimulus(cell, ax, stimulus):
    av.plot.raster(cell, ax, stimulus=stimulus)
    assert spikes_in(ax) == [[45, 1]]
    assert labels(ax) == ("time (ms)", "trial")


@pytest.mark.parametrize("parse_math", [True, False])
def test_names_are_drawn_as_they_are_written(cell, parse_math):
    with matplotlib.rc_context({"text.parse_math": parse_math, "svg.fonttype": "none"}):
        page = io.StringIO()
        av.plot.raster(cell, Figure().add_subplot()).figure.savefig(page, format="svg")
    assert f">{ODD_NAME}</text>" in page.getvalue()


def test_a_psth_lies_under_its_own_stimulus_prediction(cell, ax):
    av.plot.psth(cell, ax, stimulus=1, predictions=[[0, 0], [1, 2]], bin_ms=25)
    real, predicted = (patch.get_data() for patch in ax.patches)
    assert (real.values.tolist(), predicted.values.tolist()) == ([0, 20], [1, 2])
    assert real.edges.tolist() == predicted.edges.tolist() == [0, 25, 50]
    assert labels(ax) == ("time (ms)", "rate (Hz)")


def test_a_psth_counts_no_unrecorded_time_as_silence(ax):
    intervals = [[[-15, 40], [-15, 40], [-15, 5]]]
    cell = av.Responses([av.Stimulus("song", 40)], [[[35], [36], []]], intervals_ms=intervals)
    with pytest.warns(av.AvisimWarning, match="2 of 3 trials"):
        drawn = av.plot.psth(cell, ax).patches[0].get_data()
    assert drawn.edges.tolist() == [-10, 0, 10, 20, 30, 40]
    assert drawn.values.tolist() == [0, 0, 0, 0, 100]


def test_voltage_is_drawn_against_its_samples_times(ax):
    steps = av.current_steps(av.CMCell.tonic(), [-20, 50], duration_ms=50)
    (line,) = av.plot.voltage(steps, ax, trial=1).lines
    assert np.array_equal(line.get_ydata(), steps.simulation.voltage_mv[1])
    assert line.get_xdata()[[0, -1]] == pytest.approx([0, 50])
    assert (line.get_label(), *labels(ax)) == ("50 pA", "time (ms)", "V (mV)")


def test_an_array_claims_no_units_and_has_a_symmetric_scale(ax):
    av.plot.rf([[0, 1, -3], [2, 0, 0]], ax)
    assert ax.images[0].get_clim() == (-3, 3)
    assert labels(ax) == ("lag (frames)", "band")


def test_a_gabor_rf_peaks_at_its_latency_and_frequency(ax):
    shape = {"sigma_t_ms": 4, "omega_t_hz": 10, "sigma_f_hz": 500, "omega_f_per_khz": 0.1}
    heard = av.Spectrogram(np.ones((4, 1)), [1000, 2000, 3000, 4000], frame_ms=2)
    av.plot.rf(av.GaborRF(latency_ms=14, freq_hz=3000, **shape), ax, spectrogram=heard)
    weights, (left, right, *_) = ax.images[0].get_array(), ax.images[0].get_extent()
    band, lag = np.unravel_index(weights.argmax(), weights.shape)
    assert left + (lag + 0.5) * (right - left) / weights.shape[1] == pytest.approx(14)
    assert texts(ax.get_yticklabels())[band] == "3.0"


def test_a_glm_gives_its_rf_and_history():
    glm = av.GLM.from_parameters([[0, 1, -0.5]], 4, [2, 0.1], frame_ms=10, tau_ms=[10, 200])
    left, right = Figure().subplots(2)
    assert av.plot.rf(glm, left).lines[0].get_xydata().tolist() == [[0, 0], [10, 1], [20, -0.5]]
    t, change = av.plot.history(glm, right).lines[0].get_data()
    assert change == pytest.approx(-2 * np.exp(-t / 10) - 0.1 * np.exp(-t / 200))
    assert right.get_xscale() == "log"


def test_a_posterior_adds_a_band_to_its_own_model_alone(fitted, ax):
    glm, responses = fitted
    posterior = glm.posterior(responses, "laplace")
    band = av.plot.history(glm, ax, posterior=posterior).collections[0].get_paths()[0]
    assert band.contains_point(ax.lines[0].get_xydata()[20])
    with pytest.raises(av.InputError, match="another fit"):
        av.plot.history(av.GLM.from_parameters([[1]], 4, [2, 0]), ax, posterior=posterior)


def test_a_glm_prediction_goes_straight_over_a_psth(fitted, ax):
    glm, responses = fitted
    predictions = glm.predict(responses.stimuli, trials=5)
    av.plot.psth(responses, ax, predictions=predictions)
    assert np.array_equal(ax.patches[1].get_data().values, predictions[0])


def test_a_quadratic_model_gives_its_features_and_eigenvalues():
    rng = np.random.default_rng(0)
    heard = av.Spectrogram(rng.normal(size=(2, 4000)), [1000, 2000], frame_ms=5)
    train = 5 * (np.flatnonzero(rng.random(4000) < heard.values[1] ** 2 / 6) + 0.5)
    cell = av.Responses([av.Stimulus("noise", 20_000, spectrogram=heard)], [[train]])
    model = av.QuadraticModel(n_lags=3, test="shift", smoothness=0.5, strength=10).fit(cell)
    left, right = Figure().subplots(2)
    weights = av.plot.feature(model, left, fit="full").images[0].get_array()
    assert np.unravel_index(weights.argmax(), weights.shape) == (1, 0)
    assert left.get_title().startswith("excitatory, +")
    av.plot.eigenvalues(model, right, fit="full")
    assert np.array_equal(right.lines[0].get_ydata(), model.full_.eigenvalues)
    assert "shift test" in texts(right.get_legend().get_texts())
    with pytest.raises(av.InputError, match="index is 9"):
        av.plot.feature(model, left, index=9, fit="full")


def test_decodings_are_drawn_in_order_of_tau():
    counts = np.array([[3.0, 1], [2, 2]])
    found = [av.Decoding(tau, share, 0.5, 1, (0, 1), counts) for tau, share in [(20, 1), (5, 0.6)]]
    left, right = Figure().subplots(2)
    accuracy, chance = (line.get_xydata().tolist() for line in av.plot.accuracy(found, left).lines)
    assert (accuracy, chance) == ([[5, 0.6], [20, 1]], [[5, 0.5], [20, 0.5]])
    image = av.plot.confusion(found[0], right).images[0]
    assert np.array_equal(image.get_array(), counts)
    assert (image.get_clim(), labels(right)) == ((0, 3), ("decoded as", "stimulus"))


def test_synapses_of_any_tone_lie_on_their_sections(ax):
    cell = av.icx.spiny_cell()
    av.plot.morphology(cell, ax, synapses=[av.icx.Synapse("dend[1]", 1, tone=5)])
    end = cell.by_name["dend[1]"].points[-1, :2]
    assert ax.collections[-1].get_offsets().tolist() == [pytest.approx(end)]
    assert ax.dataLim.contains(*end)
    assert (ax.get_aspect(), ax.get_xlabel()) == (1, "µm")


def test_itd_curves_are_sorted_and_have_bands(ax):
    found = av.icx.tone_stack(itd_us=[40, -40, 0], repeats=2, progress=False)
    *_, stack = av.plot.itd_curves(found, ax).lines
    assert stack.get_xdata().tolist() == [-40, 0, 40]
    assert np.array_equal(stack.get_ydata(), found.stack[[1, 2, 0]])
    assert (len(ax.collections), labels(ax)) == (3, ("ITD (µs)", "median V (mV)"))


def test_a_recording_gives_itd_curves_and_a_stack_fit(tmp_path):
    tone = np.arange(8.0)
    table = np.column_stack([10 * tone, tone, 2 * tone, 6 * tone])
    np.savetxt(tmp_path / "a.csv", table, header="itd_us tone1_mv tone2_mv stack_mv", comments="")
    found = av.read_icx_recording(tmp_path / "a.csv")
    left, right = Figure().subplots(2)
    curves = av.plot.itd_curves(found, left).lines
    assert np.array_equal([line.get_ydata() for line in curves], table.T[1:])
    av.plot.stack_fit(av.icx.fit_stack(found.tones, found.stack), right)
    assert np.array_equal(right.collections[0].get_offsets(), np.outer(tone, [3, 6]))
    assert right.lines[0].get_ydata() == pytest.approx(2 * right.lines[0].get_xdata())
    assert texts(right.get_legend().get_texts()) == ["linear", "quadratic", "sigmoid"]
    assert labels(right) == ("Vadd (mV)", "Vstack (mV)")


def test_subunits_start_at_zero_under_their_names(ax):
    knots = [np.array([[0, 1, 2, 3, 4.0], [9, 1, 4, 9, 0]]), np.array([[0, 1.0], [2, 5]])]
    model = av.icx.LayerModel([0, 1], np.ones(2), knots, None)
    fits = av.icx.LayerFits("none", "", 1, {"two_layer": model}, ["near", ODD_NAME], [], [])
    first, second = (line.get_xydata().tolist() for line in av.plot.subunits(fits, ax).lines)
    assert (first, second) == ([[1, 0], [2, 3], [3, 8]], [[0, 0], [1, 3]])
    assert texts(ax.get_legend().get_texts())[0] == "near"
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("name", av.plot.__all__)
def test_each_plot_refuses_the_wrong_kind_of_thing(name, ax):
    axes = [[0], [0]] if name == "response_map" else []
    names = ["rate", "area"] if name == "groups" else []
    with pytest.raises(av.InputError):
        getattr(av.plot, name)(*axes, "song.wav", *names, ax)
    assert not ax.has_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cell: av.plot.raster(cell, Figure()), "one matplotlib Axes"),
        (lambda cell: av.plot.raster(cell, stimulus="call"), "no stimulus 'call'; it has song"),
        (lambda cell: av.plot.raster(cell, color="blurple"), "a matplotlib colour"),
        (lambda cell: av.plot.psth(cell, bin_ms=40), "smaller bin_ms"),
        (lambda cell: av.plot.psth(cell, predictions=[1, 2, 3]), "3 predictions for 2 stimuli"),
        (lambda cell: av.plot.psth(cell, predictions=[[1] * 6, []]), "6 bins of 10 ms"),
        (lambda cell: av.plot.spectrogram(cell.stimuli[0]), "has no sound"),
        (lambda _: av.plot.voltage(av.simulate(av.CMCell(), [0.0])), 'record="voltage"'),
        (lambda _: av.plot.rf(av.GLM()), "not been fitted"),
        (lambda _: av.plot.rf([[1, np.nan]]), "finite"),
        (lambda _: av.plot.rf([]), "empty"),
        (lambda _: av.plot.rf([[1]], recipe="white-noise"), "leave it out"),
        (lambda _: av.plot.rf([[1], [2]], spectrogram=av.white_noise(1)), "has 2 bands"),
        (lambda _: av.plot.confusion(None), "two or more stimuli"),
    ],
)
def test_bad_input_is_named(cell, call, message):
    with pytest.raises(av.InputError, match=message):
        call(cell)
