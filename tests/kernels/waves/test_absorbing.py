"""Half-spaces that absorb: waves that come from them, and radiation that goes into them."""

import numpy as np
import pytest
import tmm
from scipy.constants import c, mu_0
from scipy.integrate import quad

import greentab as gt
from greentab_kernels.notes import Note

pytestmark = pytest.mark.filterwarnings("error")
INDEX, FREQUENCY = 1.5177, c / 565e-9  # a typical crown glass; every expected value is computed from these
K0 = 2 * np.pi * FREQUENCY / c
ALONE = mu_0 * c * K0**2 / (12 * np.pi)
GLASS = {"eps_r": (INDEX - 1e-8j) ** 2}
HEIGHT = 5e-9
EMITTER = gt.Dipole([0, 0, HEIGHT], [1, 0, 0])
SOIL = {"bottom": {"eps_r": 10, "sigma": 0.002}}


def fresnel_intensity(tilt):
    """Of EMITTER in lossless glass, averaged round the normal."""
    inside, outside = INDEX * np.cos(tilt), -1j * np.sqrt((INDEX * np.sin(tilt)) ** 2 - 1 + 0j)
    t_s, t_p = 2 * inside / (inside + outside), 2 * INDEX * inside / (inside + INDEX**2 * outside)
    squares = (abs(t_s) ** 2 + abs(t_p * outside) ** 2) * np.exp(2 * K0 * HEIGHT * outside.imag)
    return ALONE * 3 * INDEX / (16 * np.pi) * squares


@pytest.mark.parametrize("loss", [0, 1e-8, 1e-3])
def test_a_trace_of_loss_gives_the_fresnel_pattern_and_power(loss):
    tilt = np.array([0, 0.5, 0.8, 1.4])
    stack = {"bottom": {"eps_r": INDEX**2, "tan_delta": loss}}
    far = gt.far_field(stack, FREQUENCY, np.pi - tilt, np.pi / 4, EMITTER)
    np.testing.assert_allclose(far.intensity, fresnel_intensity(tilt), rtol=1e-12)
    ring = lambda t: 2 * np.pi * np.sin(t) * fresnel_intensity(t)  # noqa: E731
    assert far.power_bottom == pytest.approx(quad(ring, 0, np.pi / 2, points=[np.arcsin(1 / INDEX)])[0], rel=1e-6)


@pytest.mark.parametrize("ends", [{"bottom": GLASS}, {"top": GLASS}, {"top": GLASS, "bottom": GLASS}])
def test_what_is_supplied_between_catalogue_glasses_is_radiated(ends):
    stack, dipole = {"layers": [{"thickness": 200e-9}], **ends}, gt.Dipole([0, 0, 90e-9], [1, 0, 1j])
    far = gt.far_field(stack, FREQUENCY, 0, 0, dipole)
    assert far.radiated_power == pytest.approx(gt.supplied_power(stack, FREQUENCY, dipole), rel=2e-6)


def test_inside_one_glass_the_pattern_is_that_of_a_short_dipole():
    theta = np.linspace(0, np.pi, 9)
    far = gt.far_field({"top": GLASS, "bottom": GLASS}, FREQUENCY, theta, 0, gt.Dipole([0, 0, 1e-7], [0, 0, 1]))
    np.testing.assert_allclose(far.directivity, 1.5 * np.sin(theta) ** 2, atol=1e-9)
    assert far.radiated_power == pytest.approx(INDEX * ALONE, rel=1e-9)


def test_each_frequency_is_judged_alone_with_one_note_at_the_callers_line():
    stack, dipole = {"bottom": {"eps_r": 4, "sigma": 1e-3}}, gt.Dipole([0, 0, 0.01], [0, 0, 1])
    with pytest.warns(Note, match=r"no far zone at 1e\+06 Hz") as notes:
        far = gt.far_field(stack, [1e10, 1e6], 3, 0, dipole)
        power, _ = far.power_bottom, far.radiated_power
    assert [note.filename for note in notes] == [__file__]
    lossless = gt.far_field({"bottom": {"eps_r": 4}}, 1e10, 3, 0, dipole)
    np.testing.assert_allclose([power, far.intensity], [[lossless.power_bottom, 0], [lossless.intensity, 0]])


def test_over_soil_the_radiated_power_is_the_sky_wave():
    far = gt.far_field(SOIL, 14e6, 1, 0, gt.Dipole([0, 0, 5], [0, 0, 1]))
    assert far.radiated_power == far.power_top and far.directivity > 0
    with pytest.warns(Note, match="counts as absorbed"):
        assert far.power_bottom == 0


def test_a_substrate_that_seems_clear_is_not_left_out_in_silence():
    far = gt.far_field({"bottom": {"eps_r": (3.9 - 0.02j) ** 2}}, FREQUENCY, 0, 0, EMITTER)
    with pytest.warns(Note, match="no far zone") as notes:
        _ = far.directivity
    assert notes[0].filename == __file__


def test_a_faintly_lossy_hyperbolic_half_space_is_not_taken_for_a_lossless_one():
    far = gt.far_field({"bottom": {"eps_r": 2, "eps_z": "-3-1e-6j"}}, FREQUENCY, 0, 0, EMITTER)
    assert far.radiated_power == far.power_top


def test_a_beam_too_narrow_for_the_lossless_limit_gets_a_note():
    layers = [{"thickness": 8e-3, "eps_r": 4}, {"thickness": 0.06}]
    stack = {"bottom": {"eps_r": 9, "tan_delta": 1e-8}, "layers": layers, "z0": -0.06}
    far = gt.far_field(stack, 1e10, 0, 0, gt.Dipole([0, 0, 4e-3], [1, 0, 1]))
    with pytest.warns(Note, match="counts as absorbed.*leaky mode"):
        assert far.radiated_power == far.power_top


def test_a_dipole_deep_in_a_trace_of_loss_gets_a_note():
    with pytest.warns(Note, match="2.2 % of a wave"):
        gt.far_field({"bottom": GLASS}, FREQUENCY, 3, 0, gt.Dipole([0, 0, -0.1], [1, 0, 0]))


@pytest.mark.parametrize("polarization", ["s", "p"])
def test_light_from_silicon_is_not_transmitted_past_the_critical_angle(polarization):
    stack = {"top": {"eps_r": (5.57 - 0.39j) ** 2}, "layers": [{"thickness": 200e-9, "eps_r": 1.46**2}]}
    with pytest.warns(Note, match="absorbing half-space") as notes:
        found = gt.plane_wave(stack, c / 600e-9, gt.PlaneWave(np.radians([0, 13, 30, 80]), 0, polarization))
    assert len(notes) == 1 and notes[0].filename == __file__
    normal = tmm.coh_tmm(polarization, [5.57 + 0.39j, 1.46, 1], [np.inf, 200, np.inf], 0, 600)
    np.testing.assert_allclose(found.transmittance, [normal["T"], 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize("polarization", ["s", "p"])
def test_light_from_catalogue_glass_is_as_from_clear_glass(polarization):
    wave = gt.PlaneWave(np.append(np.linspace(0, np.pi / 2, 91), np.arcsin(1 / INDEX)), 0, polarization)
    found, clear = (gt.plane_wave({"top": top}, FREQUENCY, wave) for top in (GLASS, {"eps_r": INDEX**2}))
    assert found.transmittance.min() == 0
    np.testing.assert_allclose(found.transmittance[:-1], clear.transmittance[:-1], atol=1e-6)


def test_a_half_space_with_gain_gets_a_note():
    with pytest.warns(Note, match="has gain"):
        gt.plane_wave({"bottom": {"eps_r": "2+0.1j"}, "allow_gain": True}, 1e9, gt.PlaneWave(0))


def test_refusals_in_a_sweep_name_their_frequency():
    plasma = {"eps_r": {"model": "drude_lorentz", "plasma_frequency": 2e9}}
    with pytest.raises(gt.InputError, match="at 1000000000 Hz"):
        gt.plane_wave({"top": plasma}, [3e9, 1e9], gt.PlaneWave(0))
    with pytest.raises(gt.AccuracyError, match=r"at 1e\+18 Hz.*wavelengths"):
        _ = gt.far_field({"layers": [{"thickness": "1 m", "eps_r": 2}]}, [1e8, 1e18], 0, 0, EMITTER).power_top
    with pytest.raises(gt.AccuracyError, match=r"at 1000000000 Hz.*no power"):
        _ = gt.far_field({"bottom": plasma, "top": plasma}, 1e9, [], 0, EMITTER).directivity
    with pytest.raises(gt.AccuracyError, match=r"at 10000000000 Hz.*beyond doubles"):
        gt.far_field({"top": {"sigma": 4}}, [1e3, 1e10], 0, 0, gt.Dipole([0, 0, 100], [1, 0, 0]))
