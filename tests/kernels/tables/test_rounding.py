"""Tables whose integrands are small differences of large terms."""

import numpy as np
import pytest
from scipy.constants import c, epsilon_0

import greentab as gt
from accuracy.campaign import case_for
from accuracy.cases import case
from accuracy.tables import errors_over_scale
from accuracy.trial import request


def drawn_request(seed, via, pair):
    drawn = case_for(seed, via)
    return request(drawn, drawn.pairs[pair], via)


def test_the_regular_part_on_a_layered_earth():
    """The values are the slow integrator's totals, less the singular terms in 40 digits."""
    wanted = drawn_request(242, "levels", 1)
    rho = np.array([4.360644014381572, 1558.2001154194115])
    known = np.array([-8.0093535473752e-18 - 2.6354474303890437e-11j, -2.583815828734251e-19 - 1.3473912267415984e-12j])
    found = gt.tabulate(wanted).evaluate(rho, 0, 0, 0, part="regular")["Kphi"]
    least_scale = wanted["frequency"] / (2 * c)
    assert np.abs(found - known).max() < wanted["tol"] * least_scale


@pytest.mark.parametrize("tol", [1e-7, 1e-10])
@pytest.mark.parametrize("ground", ["bottom", "top"])
@pytest.mark.parametrize(("frequency", "sigma"), [(0.01, 1e-3), (1.0, 4.0), (50.0, 1e-2)])
def test_both_parts_on_a_conductor_at_a_low_frequency(frequency, sigma, ground, tol):
    """There the image leaves as little as 1e-11 of the direct term."""
    stack, side = {ground: {"eps_r": 10, "sigma": sigma}}, "above" if ground == "bottom" else "below"
    level, sides = {"height": 0, "side": side}, {"side": side, "side_src": side}
    wanted = {"stack": stack, "frequency": frequency, "kernels": ["Kphi"], "z": [level], "r_min": 1, "tol": tol}
    table, rho = gt.tabulate(wanted | {"rho": {"max": 1e3}}), np.geomspace(1.1, 999, 20)
    total = gt.evaluate(stack, frequency, rho, 0, 0, 0, ["Kphi"], 1e-10, **sides)["Kphi"]
    assert np.abs(table.evaluate(rho, 0, 0, 0, **sides)["Kphi"] / total - 1).max() < 2 * tol

    strength = sum(term.coefficient for term in table.singular_terms(0, 0, **sides))
    assert strength == pytest.approx(4j * np.pi * frequency * epsilon_0 / sigma, rel=1e-3)
    regular = total - strength / (4 * np.pi * rho)
    found = table.evaluate(rho, 0, 0, 0, part="regular", **sides)["Kphi"]
    assert (np.abs(found - regular) < tol * frequency / (2 * c) + 1e-11 * np.abs(total)).all()


@pytest.mark.parametrize("contrast", [1e-7, 1e-10, 1e-13])
def test_a_range_in_a_layer_that_hardly_reflects(contrast):
    """Rounding leaves its TM and TE reflections unequal at normal incidence, which is no cut-off."""
    layer = {"thickness": 0.08, "eps_r": 1 + 0.37 * contrast}
    stack = {"top": {"eps_r": 1 + contrast}, "layers": [layer], "bottom": {"eps_r": 1 + 0.71 * contrast}, "z0": 0}
    wanted = {"stack": stack, "frequency": 1.8e7, "rho": {"max": 2}, "z": [{"min": 0, "max": 0.08}], "r_min": 0.01}
    table, random = gt.tabulate(wanted | {"tol": 1e-5}), np.random.default_rng(0)
    rho, (z, z_src) = np.geomspace(0.011, 1.9, 20), random.uniform(0, 0.08, (2, 20))
    assert errors_over_scale(table, rho, z, z_src) < 1e-5


@pytest.mark.parametrize("shift", [0, 1e-15])
def test_a_range_at_a_true_cut_off_is_still_refused(shift):
    stack = {"top": "pec", "layers": [{"thickness": 0.01}], "bottom": "pec", "z0": 0}
    wanted = {"stack": stack, "rho": {"max": 0.01}, "z": [{"min": 0.003, "max": 0.005}], "r_min": 1e-3}
    with pytest.raises(gt.AccuracyError, match="cut-off"):
        gt.tabulate(wanted | {"frequency": c / 0.02 * (1 + shift)})


def test_a_sharp_resonance_at_normal_incidence_is_named():
    """A lossless Bragg mirror of 58 layers on a PEC, at its design frequency."""
    drawn = case(1173)
    with pytest.raises(gt.AccuracyError, match="rounding errors at normal incidence"):
        for dx, dy, z, z_src, side, side_src in drawn.pairs:
            points = dx[0], dy[0], z, z_src
            gt.evaluate(drawn.stack, drawn.frequency, *points, ["Kphi"], drawn.tol, side=side, side_src=side_src)
