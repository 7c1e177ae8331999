"""A slice of the campaign, and one case for each kind of failure that it has found."""

import numpy as np
import pytest
from scipy.constants import c

import greentab as gt
from accuracy.campaign import FARTHEST, case_for, has_failed, report, run, seeds_for, understated
from accuracy.cases import case, verdicts
from accuracy.closed_forms import between_plates_kphi
from accuracy.judge import judge
from accuracy.trial import documented_floor, trial

TURN = 14  # seeds to a turn of the regimes


def assert_sound(rows):
    assert not any(row.outcome in ("miss", "refused", "unfinished") for row in rows), "\n".join(report(rows))
    assert any(row.outcome == "met" for row in rows)


def assert_right(stack, frequency, point, name, tol, **sides):
    value, scale, doubt, *_ = judge(stack, frequency, *point, **sides)[name]
    assert doubt < tol * scale
    assert np.abs(gt.evaluate(stack, frequency, *point, [name], tol, **sides)[name] - value).max() <= tol * scale


def mirror(high, low, pairs):
    return [{"thickness": 0.25 / eps**0.5, "eps_r": eps} for eps in (high, low)] * pairs


@pytest.mark.parametrize("seed", range(4 * TURN, 6 * TURN))
def test_direct(seed):
    assert_sound(run(seed, "direct"))


@pytest.mark.parametrize("seed", [33, 132, 143, 121])
def test_level_tables(seed):
    assert_sound(run(seed, "levels"))


@pytest.mark.parametrize(("seed", "via"), [(0, "level-bands"), (60, "level-bands")])
def test_bands(seed, via):
    assert_sound(run(seed, via))


@pytest.mark.parametrize("via", ["levels", "ranges"])
def test_tables_take_every_seed_within_their_reach(via):
    assert seeds_for(via, 0, TURN) == list(range(TURN))
    drawn = case_for(1, via)
    assert drawn.regime == "surface_wave"
    assert max(np.hypot(pair.dx, pair.dy).max() for pair in drawn.pairs) <= FARTHEST[via] * c / drawn.frequency
    assert_sound(run(1, via))


def test_a_call_that_passes_its_limit_is_unfinished_and_fails_the_campaign():
    rows = run(33, "levels", most_seconds=-1)
    assert [row.outcome for row in rows] == ["unfinished"] * 2
    assert has_failed(rows, "levels")
    assert any("unfinished: after" in line for line in report(rows))


def test_a_kernel_that_has_cancelled_in_a_table_says_so():
    """EJ falls to 1e-13 of its value at a thirtieth of the distance, which is below the rounding of its integrand."""
    rows = run(671, "levels")
    assert_sound(rows)
    assert any(row.outcome == "floor" for row in rows)
    assert not understated(rows)


def test_the_judge_grants_no_floor_to_a_kernel_that_has_not_cancelled():
    drawn = case(33)
    verdict = verdicts(drawn)[0][0]["total"][drawn.kernels[0]]
    assert documented_floor(drawn, drawn.pairs[0], 0, drawn.kernels[0], verdict, "levels") < 1e-15 * verdict.scale


def test_the_recursion_is_stable_in_the_stop_band_of_a_long_mirror():
    assert_right({"layers": mirror(4.56, 2.46, 98)}, c, (6.5, 0, 27.09, 27.09), "KA", 1e-6)


def test_a_quarter_wave_stack_is_not_taken_for_a_mode_at_cut_off():
    drawn = case(781)
    known = verdicts(drawn)
    assert_sound(list(trial(drawn._replace(tol=1e-7), known, "direct")))
    assert not any(row.outcome == "miss" or "cut-off" in row.note for row in trial(drawn, known, "direct"))


def test_cancelling_terms_near_the_origin_do_not_count_as_rounding_of_the_phase():
    stack = {"layers": [{"thickness": 0.4485, "eps_r": 4.8414}], "bottom": "pec"}
    assert_right(stack, c, (224, 0, 4.8, 4.8), "Kphi", 1e-9)


def test_a_sharp_resonance_at_normal_incidence_is_right_or_refused():
    assert "miss" not in {row.outcome for row in run(1243, "direct")}


def test_a_value_whose_square_underflows_has_an_error():
    g = gt.evaluate({"bottom": {"sigma": 1e6}}, c, 0.01, 0, -0.015, 0.1, ["KA"])
    assert 0 < np.abs(g["KA"]).max() < 1e-160
    assert g.error["KA"] > 0


def test_the_phase_is_that_of_the_exact_speed_of_light():
    got = gt.evaluate({}, c, 1000, 0, 0, 0, ["Kphi"], 1e-10)["Kphi"]
    assert got == pytest.approx(1 / (4000 * np.pi), rel=2e-10, abs=0)


@pytest.mark.parametrize("detuning", [2e-7, -2e-7, 1e-4])
def test_plates_beside_a_cut_off(detuning):
    """The judge loses digits here, so the modal series stands in."""
    height = 0.25 * (1 + detuning)
    stack = {"top": "pec", "layers": [{"thickness": height, "eps_r": 4}], "bottom": "pec"}
    got = gt.evaluate(stack, c, 30, 0, 0.2, 0.1, ["Kphi"], 1e-5)["Kphi"]
    assert got == pytest.approx(between_plates_kphi(c, 30, 0.2, 0.1, height, 4), rel=1e-5)


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        ({"layers": [{"thickness": 0.1, "eps_r": -3, "eps_z": 2}]}, "hyperbolic"),
        ({"top": "pec", "layers": [{"thickness": 0.5}], "bottom": "pec"}, "cut-off"),
    ],
)
def test_what_has_no_value_is_refused_with_its_cause(stack, cause):
    with pytest.raises(gt.AccuracyError, match=cause):
        gt.evaluate(stack, c, 0.3, 0, 0.05, 0.07)
