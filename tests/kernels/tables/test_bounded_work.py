"""Tables on which refinement could run on. Work is counted in boxes and panels, never in time."""

from collections import Counter

import numpy as np
import pytest

import greentab as gt
from accuracy.campaign import case_for
from accuracy.tables import errors_over_scale
from accuracy.trial import request
from greentab_kernels.columns import PANEL_COUNT
from greentab_kernels.quadrature import engine

CRYSTAL = {"eps_r": "-2-0.2j", "eps_z": 2}
IN_CRYSTAL = {
    "stack": {"bottom": CRYSTAL},
    "frequency": 3e13,
    "rho": {"max": 4e-7},
    "z": [{"min": -1e-7, "max": 0}],
    "r_min": 5e-8,
    "kernels": ["HM"],
    "tol": 1e-3,
}


@pytest.fixture
def build(monkeypatch):
    """Builds a table, and fails as soon as that has summed more boxes or panels than it is given."""

    def within_limits(wanted, boxes=np.inf, panels=np.inf):
        done, sum_in_slices = Counter(), engine.sum_in_slices

        def counted(backend, integrand, path, jobs, tasks, *rest):
            done.update(boxes=len(tasks), panels=int(tasks[:, PANEL_COUNT].sum()))
            assert done["boxes"] <= boxes and done["panels"] <= panels, done
            sum_in_slices(backend, integrand, path, jobs, tasks, *rest)

        with monkeypatch.context() as patch:
            patch.setattr(engine, "sum_in_slices", counted)
            return gt.tabulate(wanted)

    return within_limits


def drawn_request(seed, via, pair, kernels):
    drawn = case_for(seed, via)
    return request(drawn, drawn.pairs[pair], via) | {"kernels": kernels}


def test_marginal_rounding_errors_are_not_averaged_without_end(build):
    """Beside a thin layer with μ near −1, the integrand is a hundred times noisier than is usual."""
    build(drawn_request(429, "levels", 0, ["KF", "Kpsi"]), panels=80_000)


def test_a_height_is_cut_where_rounding_swamps_a_steep_decay(build):
    """In a metal, the tail along ρ is then far the largest, and cutting ρ cures nothing."""
    build(drawn_request(2235, "ranges", 1, ["EJ"]), boxes=300)


def test_a_regular_part_has_no_kink_where_two_planes_meet(build):
    """The layer is 1e-10 wavelengths thick, so its regular part is tiny beside its images."""
    wanted = drawn_request(59, "ranges", 1, ["KA", "Kphi"])
    table = build(wanted, boxes=400)
    low, high = wanted["z"][0].values()
    z = low + (high - low) * np.array([0.1, 0.4999, 0.5, 0.5001, 0.9])
    assert errors_over_scale(table, np.full(len(z), 1e-7), z, z) < wanted["tol"]


@pytest.mark.parametrize("z_src", [{"min": -1e-7, "max": 0}, {"min": 0, "max": 5e-8}])
def test_ranges_follow_a_resonance_cone(build, z_src):
    table = build(IN_CRYSTAL | {"z_src": [z_src], "kernels": ["EJ"]}, boxes=400, panels=10_000)
    rng = np.random.default_rng(0)
    z, source = rng.uniform(-1e-7, -6e-8, 30), z_src["min"] * rng.random(30) / 1e2 + z_src["max"] / 1e2
    on_cone = np.abs(z) * rng.uniform(0.9, 1.1, 30)
    assert errors_over_scale(table, on_cone, z, source) < IN_CRYSTAL["tol"]


def test_a_path_serves_the_least_damped_of_equal_vertical_distances():
    """Between air and a hyperbolic medium, a way through the air is damped thirty times as much."""
    stack = {"bottom": {"eps_r": "1.33-0.002j", "eps_z": "-0.538-0.037j"}}
    z, z_src = np.array([1e-9, 0, *np.geomspace(2e-8, 1e-7, 6)]), np.array([0, -1.01e-9, *-np.geomspace(2e-8, 1e-7, 6)])
    points = stack, 2.3e14, 5e-10, 0
    together = gt.evaluate(*points, z, z_src, ["EJ"], side_src="below")["EJ"][1]
    alone = gt.evaluate(*points, z[1], z_src[1], ["EJ"])["EJ"]
    assert np.abs(together - alone).max() < 2e-6 * np.abs(alone).max()


def test_ranges_in_a_nearly_lossless_hyperbolic_layer_are_refused_before_any_sum(build):
    stack = {"layers": [{"thickness": 1e-7, "eps_r": "-2-0.004j", "eps_z": 2}], "z0": -1e-7}
    with pytest.raises(gt.AccuracyError, match=r"resonance cones.*levels in place of a range, more loss"):
        build(IN_CRYSTAL | {"stack": stack, "tol": 1e-6, "r_min": 1e-9}, boxes=0)


@pytest.mark.parametrize(("seed", "pair"), [(108, 0), (108, 1), (178, 1)])
def test_work_of_many_minutes_is_refused_before_any_sum(build, seed, pair):
    with pytest.raises(gt.AccuracyError, match="resonance cones"):
        build(drawn_request(seed, "ranges", pair, ["KA", "Kphi"]), boxes=0)


@pytest.mark.parametrize("z_src", [{"min": -1e-7, "max": 0}, {"min": 0, "max": 5e-8}, 0])
def test_any_range_in_a_nearly_lossless_hyperbolic_half_space_is_refused_before_any_sum(build, z_src):
    stack = {"bottom": {"eps_r": "-2-1e-7j", "eps_z": 2}}
    with pytest.raises(gt.AccuracyError, match="resonance cones"):
        build(IN_CRYSTAL | {"stack": stack, "z_src": [z_src]}, boxes=0)
