"""Slots against Babinet's principle, the conservation of power and an independent solution.

That solution is unpublished: its figures were set as a target before this solver was written. See docs/antennas.md.
"""

import numpy as np
import pytest
from scipy.constants import c, mu_0

import greentab as gt
from greentab import mom

ETA = mu_0 * c
GROUND = {"bottom": "pec"}
SIZE = {"length": "10.52 mm", "width": "0.536 mm"}


def covered(cover, **options):
    stack = {"layers": [{"thickness": "0.12 mm", **cover}, {"thickness": "1.5 mm"}], "bottom": "pec"}
    return mom.solve_slot(stack, "14 GHz", **SIZE, load=500, incidence=gt.PlaneWave("60 deg", "90 deg"), **options)


@pytest.mark.parametrize("length", [0.48, 0.8])
def test_booker_and_babinet(length):
    """A strip acts as a wire whose radius is a quarter of its width. Complements scatter alike."""
    slot = mom.solve_slot(GROUND, c, length=length, width=4e-4, feed=0.1, incidence=gt.PlaneWave(0.4, 0.3, "TE"))
    points = [[-length / 2, 0, 0], [length / 2, 0, 0]]
    wire = mom.solve_wire({}, c, points, radius=1e-4, feed=[0.1, 0, 0], incidence=gt.PlaneWave(0.4, 0.3, "TM"))
    assert slot.input_impedance * wire.input_impedance == pytest.approx(ETA**2 / 4, rel=2e-3)
    assert slot.rcs == pytest.approx(wire.rcs, rel=2e-3)
    assert slot.pattern([0.3, 2.5], 1).gain == pytest.approx(wire.pattern([0.3, 2.5], 1).gain, rel=1e-3)


@pytest.mark.parametrize(
    ("cover", "independent", "in_manual"),
    [
        ({"sigma": 1 / (75 * 0.12e-3)}, (8.02, 5.75), (7.94, 5.67)),
        ({"eps_r": "10-0.5j", "mu_r": "5-4j"}, (5.39, 3.03), (5.39, 3.03)),
    ],
)
def test_a_cover_reduces_echo_and_power(cover, independent, in_manual):
    air, slot = covered({}), covered(cover)
    reductions = 10 * np.log10([air.rcs / slot.rcs, air.received_power / slot.received_power])
    assert reductions == pytest.approx(independent, abs=0.2)
    assert reductions == pytest.approx(in_manual, abs=0.02)
    assert 10 * np.log10(air.rcs) == pytest.approx(-39.6, abs=0.2)


def test_a_narrow_gap_gives_the_independent_impedance():
    narrow = covered({}, gap="0.05 mm").input_impedance
    assert narrow == pytest.approx(345 - 103j, rel=0.02)
    assert [covered({}).input_impedance, narrow] == pytest.approx([346 - 132j, 347 - 108j], abs=1)  # as in the manual


def test_power_balances_between_different_half_spaces():
    stack = {"top": {"eps_r": 3}, "layers": [{"thickness": "1 mm", "eps_r": 2, "eps_z": 1.5}], "bottom": "pec"}
    slot = mom.solve_slot(stack, "9 GHz", **SIZE, below={"eps_r": 6, "mu_r": 1.3})
    assert slot.radiated_power == pytest.approx(slot.input_power, rel=1e-4)
    across_gap = np.interp(np.linspace(-0.495, 0.495, 100) * slot.gap, slot.points[:, 0], slot.current)
    assert across_gap.mean() == pytest.approx(1, rel=1e-3)


def test_turning_it_over_changes_nothing():
    layers = [{"sheet_impedance": 200}, {"thickness": "1 mm", "eps_r": 3}, {"thickness": "0.05 mm", "eps_r": 9}]
    options = {**SIZE, "load": 100, "feed": "2 mm"}
    up = mom.solve_slot({"layers": layers, **GROUND}, 1e10, incidence=gt.PlaneWave([0.5, 2.0], 1), **options)
    down = mom.solve_slot(
        {**GROUND, "z0": "7 mm"},
        1e10,
        below={"layers": layers[::-1]},
        incidence=gt.PlaneWave(np.pi - np.array([0.5, 2.0]), 1),
        **options,
    )
    for name in ("input_impedance", "rcs", "received_power", "radiated_power"):
        assert getattr(down, name) == pytest.approx(getattr(up, name), rel=1e-6, abs=0)


def test_the_field_in_the_slot_is_the_same_from_both_sides():
    e_y = mom.solve_slot(GROUND, "14 GHz", **SIZE).pattern([0, np.pi]).e_phi
    assert e_y[0] == pytest.approx(e_y[1]) and abs(e_y[0]) > 0.1


def test_the_convention_keyword_reads_both_sides():
    def solve(j, **options):
        stack = {"layers": [{"thickness": "1 mm", "eps_r": 4 - j}], **GROUND}
        return mom.solve_slot(stack, "14 GHz", **SIZE, below={"eps_r": 2 - j}, **options).input_impedance

    assert solve(-1j, convention="physics") == pytest.approx(solve(1j).conjugate())


def test_no_load_is_an_open_slot():
    slot = mom.solve_slot(GROUND, "14 GHz", **SIZE, load=None, incidence=gt.PlaneWave(0, "90 deg"))
    assert slot.rcs == slot.with_load("open").rcs == slot.with_load(None).rcs


def test_a_resistance_below_rounding_still_goes_as_frequency_to_the_fourth():
    small, tiny = (mom.solve_slot(GROUND, frequency, **SIZE).input_impedance.real for frequency in (1e8, 1e4))
    assert tiny * 1e16 / small == pytest.approx(1, rel=1e-3)


def test_a_matched_slot_receives_as_its_gain_says():
    stack = {"layers": [{"thickness": "1 mm", "eps_r": "4+1j"}], "bottom": "pec", "convention": "physics"}
    theta = np.array([0.2, 1.0, 2.5])
    slot = mom.solve_slot(stack, "14 GHz", **SIZE, incidence=gt.PlaneWave(theta, "90 deg"))
    area = slot.pattern(theta, "90 deg").gain * (c / 14e9) ** 2 / (4 * np.pi)
    matched = slot.with_load(slot.input_impedance.conjugate())
    assert matched.received_power == pytest.approx(area / (2 * ETA), rel=1e-6, abs=0)
    assert not slot.received_power.any()


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"stack": {}}, "stack.bottom", "pec"),
        ({"stack": {"layers": [{"sheet_impedance": 75}], "bottom": "pec"}}, "stack.layers", "thickness"),
        ({"below": {"top": {}, "layers": []}}, "below.top", "ground plane"),
        ({"below": {"epz": 2}}, "below.epz", "unknown key"),
        ({"below": {"conductivity": 1e7}}, "below", "needs a layer"),
        ({"below": 2.2}, "below", "material"),
        ({"width": "8 mm"}, "width", "half"),
        ({"length": "100 mm", "width": "8 mm"}, "width", "not narrow"),
        ({"length": -1}, "length", "positive"),
        ({"length": 100}, "length", "the limit"),
        ({"feed": "5.2 mm"}, "feed", "does not fit"),
        ({"feed": [0, "1 mm", 0]}, "feed", "not in the slot"),
        ({"gap": "11 mm"}, "gap", "does not fit"),
    ],
)
def test_bad_input_is_named(change, field, words):
    with pytest.raises(gt.InputError, match=words) as caught:
        mom.solve_slot(**{"stack": GROUND, "frequency": "14 GHz", **SIZE} | change)
    assert caught.value.field == field
