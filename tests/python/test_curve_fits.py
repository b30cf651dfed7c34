from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import avisim as av
from avisim import _core
from sigmoid_peer import N_CURVES, bounds_of, scipy_errors, scipy_sigmoid, sigmoid, varied_curve
from support import slow

ITDS = np.arange(-200.0, 201, 10)
TONES = np.array([-60 + 6 * np.cos(2 * np.pi * khz * ITDS / 1000) for khz in (4.5, 5.5)])
V_ADD = TONES.sum(axis=0) - TONES.min()


def stored_errors():
    return np.loadtxt(Path(__file__).parent / "fixtures/scipy-sigmoid-errors.txt")


@pytest.mark.parametrize("errors_of_scipy", [stored_errors, slow(scipy_errors)])
def test_no_sigmoid_is_worse_than_the_best_of_20_starts_of_scipy(errors_of_scipy):
    for number, theirs in zip(range(N_CURVES), errors_of_scipy(), strict=True):
        x, y = varied_curve(number)
        ours = np.array(_core.fit_curve(_core.Curve.sigmoid, x, y))
        low, high = bounds_of(x, y)
        assert (ours >= low - 1e-9).all()
        assert (ours <= high + 1e-9).all()
        assert ((sigmoid(ours, x) - y) ** 2).sum() <= theirs * (1 + 1e-6), number


@pytest.mark.parametrize(("name", "degree"), [("linear", 1), ("quadratic", 2)])
def test_polynomials_and_their_scores_equal_numpys(name, degree):
    y = V_ADD + np.random.default_rng(0).normal(size=len(ITDS))
    fit = av.icx.fit_stack(TONES, y, v_min_mv=TONES.min()).fits[name]
    fitted = np.polyval(np.polyfit(V_ADD, y, degree), V_ADD)
    assert fit(V_ADD) == pytest.approx(fitted)
    n = len(y)
    assert fit.adjusted_r2 == pytest.approx(
        1 - (y - fitted).var() / y.var() * (n - 1) / (n - degree - 1)
    )
    left_out = [
        np.polyval(np.polyfit(np.delete(V_ADD, i), np.delete(y, i), degree), V_ADD[i]) - y[i]
        for i in range(n)
    ]
    assert fit.loo_mse == pytest.approx(np.mean(np.square(left_out)))


def test_the_sigmoids_leave_one_out_error_is_that_of_whole_new_fits():
    y = -65 + 20 * expit(0.5 * (V_ADD + 54)) + np.random.default_rng(1).normal(0, 0.5, len(ITDS))
    fit = av.icx.fit_stack(TONES, y, v_min_mv=TONES.min())
    random = np.random.default_rng(0)
    left_out = [
        sigmoid(scipy_sigmoid(np.delete(V_ADD, i), np.delete(y, i), 5, random), V_ADD[i]) - y[i]
        for i in range(len(y))
    ]
    assert fit.fits["sigmoid"].loo_mse == pytest.approx(np.mean(np.square(left_out)), rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "stack"),
    [
        ("linear", 0.8 * V_ADD - 10),
        ("quadratic", -60 + 0.05 * (V_ADD + 60) ** 2),
        ("sigmoid", -65 + 20 * expit(0.6 * (V_ADD + 54))),
    ],
)
def test_a_known_curve_gets_its_class(kind, stack):
    fit = av.icx.fit_stack(TONES, stack, ITDS, v_min_mv=TONES.min())
    assert fit.kind == kind
    assert fit.v_add == pytest.approx(V_ADD)
    assert np.array_equal(fit.matched, np.abs(TONES[0] - TONES[1]) < 3)
    assert np.array_equal(fit.main_peak, np.abs(ITDS) <= 100)
    assert fit.parts["matched"].n_points + fit.parts["mismatched"].n_points == len(ITDS)


def test_spiking_nonlinearities_are_recovered():
    v = np.linspace(-70, -40, 40)
    noise = np.abs(np.random.default_rng(0).normal(0, 0.01, len(v)))
    line = av.icx.fit_spiking(v, 0.4 * np.maximum(v + 55.2, 0) + noise).fits["rectified"]
    assert list(line.parameters.values()) == pytest.approx([0.4, -55.2], rel=0.01)
    gated = av.icx.fit_spiking(v, 6 * expit(0.4 * (v + 52)) * (v > -56) + noise)
    assert gated.kind == "gated_sigmoid"
    assert list(gated.fits[gated.kind].parameters.values()) == pytest.approx(
        [6, 0.4, -52, -56], 0.02
    )


def test_too_few_constant_and_missing_values_have_stated_answers():
    with pytest.raises(av.InputError, match="6 complete points; the fits need 7"):
        av.icx.fit_stack(TONES[:, :6], V_ADD[:6])
    with pytest.raises(av.InputError, match="lengths differ"):
        av.icx.fit_stack(TONES, V_ADD[1:])
    for tones, stack in [(TONES, 0 * V_ADD - 60), (0 * TONES - 60, V_ADD)]:
        with pytest.warns(av.AvisimWarning, match="is constant"):
            assert av.icx.fit_stack(tones, stack).kind == "unclassified"
    with pytest.warns(av.AvisimWarning, match="is constant"):
        silent = av.icx.fit_spiking(V_ADD, 0 * V_ADD)
    assert silent.fits["rectified"].adjusted_r2 is None
    with pytest.warns(av.AvisimWarning, match="1 of 41 points lack a value"):
        fit = av.icx.fit_stack(TONES, np.where(ITDS == 50, np.nan, V_ADD))
    assert (fit.kind, fit.n_points) == ("linear", 40)


def test_a_table_of_responses_and_raw_traces_give_the_same_fit(command):
    stack = -65 + 20 * expit(0.6 * (V_ADD + 54))
    header = "itd_us,tone1_mv,tone2_mv,stack_mv"
    np.savetxt(
        "table.csv", np.column_stack([ITDS, *TONES, stack]), "%.6f", ",", header=header, comments=""
    )
    lines = ["itd_us,stimulus,trial,time_ms,voltage_mv"]
    for name, responses in zip(["4.5 kHz", "5.5 kHz", "stack"], [*TONES, stack], strict=True):
        for itd, response in zip(ITDS, responses, strict=True):
            for trial, offset in enumerate([-1, 1]):
                trace = np.where(np.arange(-10, 70, 2) >= 6, response + offset, -70)
                trace[12 : 12 + 2 * int(max(response + 56, 0) / 2.5) : 2] = 20
                lines += [f"{itd},{name},{trial},{2 * i - 10},{v:.6f}" for i, v in enumerate(trace)]
    Path("traces.csv").write_text("\n".join(lines))
    table = command("icx", "--responses", "table.csv", "-o", "a")
    traces = command("icx", "--responses", "traces.csv", "-o", "b")
    assert table["class"] == traces["class"] == "sigmoid"
    assert table["linear_adjusted_r2"] == pytest.approx(traces["linear_adjusted_r2"])
    assert "From voltage to spikes" in Path("b/report.html").read_text()

    Path("volts.csv").write_text(header + "\n0,-0.06,-0.06,-0.05\n")
    assert "unlikely in mV" in command("icx", "--responses", "volts.csv", "-o", "c", fails=True)
    with pytest.raises(av.InputError, match="does not cover 10 to 60 ms"):
        av.icx.response_mv(np.zeros(40), sample_ms=1)
