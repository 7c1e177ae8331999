"""A band's tables against direct integration, at frequencies that the band did not choose."""

import numpy as np
import pytest
from scipy.constants import c

import greentab as gt
from accuracy.tables import errors_over_scale
from greentab_kernels.bands import BandRequest, is_band_cheaper, plan_band

SLAB = {"layers": [{"thickness": 1e-3, "eps_r": 12.6}], "bottom": "pec"}
PLATES = {"top": "pec", "layers": [{"thickness": 0.01}], "bottom": "pec"}


def request(low, high, **changes):
    return {"stack": SLAB, "frequency": {"min": low, "max": high}, "rho": {"max": 0.01}, "z": [1e-3]} | changes


def random_frequencies(band, count=6):
    low, high = band.request.frequency_min, band.request.frequency_max
    return [low, high, *low * (high / low) ** np.random.default_rng(count).random(count)]


def assert_within_tol(band, frequencies, z, z_src, part="total"):
    rho = np.geomspace(1e-4, 1, 12) * band.request.rho_max
    for frequency in frequencies:
        table = band.at(frequency)
        assert isinstance(table, gt.Table)
        assert table.request.frequency == frequency
        assert errors_over_scale(table, rho, z, z_src, part=part) < band.request.tol, frequency


@pytest.fixture(scope="module")
def band():
    return gt.tabulate_band(request("1 GHz", "30 GHz", z=[1e-3, 4e-4]))


def test_levels_meet_tol_at_any_frequency(band):
    for z_src in (1e-3, 4e-4):
        assert_within_tol(band, random_frequencies(band), 1e-3, z_src)
    assert 0 < band.error <= 1e-6
    assert not band.gaps


def test_the_regular_part_meets_tol(band):
    assert_within_tol(band, random_frequencies(band, 2), 1e-3, 1e-3, "regular")


def test_it_meets_tol_where_a_surface_wave_starts(band):
    onset = c / (4e-3 * 11.6**0.5)  # of TE1
    assert_within_tol(band, onset * (1 + np.array([-1e-2, -1e-4, 0, 1e-6, 1e-3, 3e-2])), 1e-3, 1e-3)


def test_its_table_is_the_one_that_the_request_names(band, tmp_path):
    table, built = band.at("17.3 GHz"), gt.tabulate(request(0, 0, z=[1e-3, 4e-4], frequency=17.3e9))
    assert (table.handle, table.request) == (built.handle, built.request)
    table.save(tmp_path)
    assert gt.open_table(tmp_path).evaluate(2e-3, 0, 1e-3, 1e-3)["Kphi"] == table.evaluate(2e-3, 0, 1e-3, 1e-3)["Kphi"]


def test_ranges_meet_tol_down_to_the_ground():
    band = gt.tabulate_band(request(4e9, 9e9, z=[{"min": 0, "max": 1e-3}], rho={"max": 5e-3}, tol=1e-4))
    z, z_src = np.random.default_rng(0).uniform(0, 1e-3, (2, 12))
    assert_within_tol(band, random_frequencies(band, 3), z, z_src)
    assert_within_tol(band, random_frequencies(band, 1), z * 1e-3, z_src)


def test_all_kernels_in_the_physics_convention():
    stack = {"layers": [{"thickness": 1e-3, "eps_r": [4, 0.1], "mu_r": 2}], "bottom": {"eps_r": 9}}
    kernels = ["KA", "Kphi", "KF", "Kpsi", "EJ", "HJ", "EM", "HM"]
    wanted = request(5e9, 2e10, stack=stack, kernels=kernels, z=[1.2e-3], z_src=[5e-4], tol=1e-5)
    band = gt.tabulate_band(wanted, convention="physics")
    assert band.request.stack.convention == "physics"
    assert_within_tol(band, random_frequencies(band, 2), 1.2e-3, 5e-4)


def test_six_decades_over_a_conducting_earth():
    earth = {"layers": [{"thickness": 20, "sigma": 0.05}], "bottom": {"sigma": 0.002}}
    band = gt.tabulate_band(request(0.1, 1e5, stack=earth, rho={"max": 200}, z=[30], kernels=["HM"], tol=1e-5))
    assert_within_tol(band, random_frequencies(band), 30, 30)


def test_a_table_of_n_and_k_has_a_kink_at_each_row():
    index = {"model": "nk", "wavelength": [4e-7, 5e-7, 6e-7, 7e-7], "n": [1.5, 0.9, 0.2, 0.15], "k": [2, 1.9, 3, 4]}
    stack = {"layers": [{"thickness": 3e-8, "eps_r": index}], "bottom": {"eps_r": 2.25}}
    band = gt.tabulate_band(request(c / 7e-7, c / 4e-7, stack=stack, rho={"max": 5e-7}, z=[5e-8], tol=1e-5))
    assert_within_tol(band, [*random_frequencies(band, 3), c / 5e-7, c / 5.99e-7, c / 6.01e-7], 5e-8, 5e-8)
    with pytest.raises(gt.InputError, match="outside"):
        gt.tabulate_band(request(c / 9e-7, c / 4e-7, stack=stack, rho={"max": 5e-7}, z=[5e-8]))


@pytest.mark.parametrize("damping", [1e6, 0])
def test_a_weak_narrow_line_is_not_stepped_over(damping):
    line = {"model": "drude_lorentz", "infinity": 4, "terms": [{"delta": 3e-5, "frequency": 7.3e9, "damping": damping}]}
    stack = {"layers": [{"thickness": 1e-3, "eps_r": line}], "bottom": "pec"}
    band = gt.tabulate_band(request(5e9, 1e10, stack=stack, tol=1e-3))
    assert_within_tol(band, 7.3e9 + np.array([-3e7, -2e6, 6e5, 5e6] + [0] * (damping > 0)), 1e-3, 1e-3)
    assert [gap.low < 7.3e9 < gap.high for gap in band.gaps] == [True] * (damping == 0)


def test_layers_that_are_equal_at_one_frequency_alone():
    index = {"model": "nk", "frequency": [1e10, 1.5e10, 2e10], "n": [1.8, 2, 2.1]}
    stack = {"layers": [{"thickness": 1e-3, "eps_r": index}, {"thickness": 1e-3, "eps_r": 4}], "bottom": "pec"}
    band = gt.tabulate_band(request(1e10, 2e10, stack=stack, z=[1.5e-3, 5e-4], tol=1e-5))
    assert band.at(1.5e10).request.medium.regions < band.at(1.6e10).request.medium.regions
    assert_within_tol(band, 1.5e10 * np.array([0.8, 1 - 1e-9, 1, 1.001]), 1.5e-3, 5e-4)


def test_a_lossless_cut_off_is_refused_and_the_rest_is_served():
    band = gt.tabulate_band(request(1e10, 2e10, stack=PLATES, z=[4e-3], tol=1e-4))
    cut_off = c / 0.02
    (gap,) = band.gaps
    assert gap.low < cut_off < gap.high < gap.low * 1.0002  # the width that docs/tables.md gives
    with pytest.raises(gt.AccuracyError, match=r"14989622900 Hz is in a gap.*cut-off"):
        band.at(cut_off)
    assert_within_tol(band, [gap.low, gap.high, cut_off * 0.99, cut_off * 1.003, *random_frequencies(band)], 4e-3, 4e-3)
    assert "gaps" in repr(band)


def test_listed_distances_are_sampled_at_the_frequency_asked_for():
    table = gt.tabulate_band(request(1e9, 2e9, rho=[1e-3, 5e-3], tol=1e-4)).at(1.3e9)
    known = gt.evaluate(SLAB, 1.3e9, [1e-3, 5e-3], 0, 1e-3, 1e-3)["Kphi"]
    np.testing.assert_allclose(table.samples["Kphi"][:, 0, 0], known, rtol=1e-4)


def test_numpy_builds_what_the_compiled_core_does():
    wanted = request(2e9, 6e9, tol=1e-4)
    plain, compiled = (gt.tabulate_band(wanted, device) for device in ("numpy", "cpu"))
    assert (plain.device, plain.nbytes) == ("numpy", compiled.nbytes)
    assert plain.error == pytest.approx(compiled.error, rel=1e-3)
    assert_within_tol(plain, [3.3e9], 1e-3, 1e-3)


@pytest.mark.parametrize("frequency", [0.999e9, "30.1 GHz"])
def test_a_frequency_outside_is_refused(band, frequency):
    with pytest.raises(gt.RangeError, match="outside the band, which covers 1000000000 to 30000000000 Hz"):
        band.at(frequency)


@pytest.mark.parametrize(
    ("frequency", "field"),
    [
        (1e9, "frequency"),
        ({"min": 2e9}, "frequency.max"),
        ({"min": 2e9, "max": 1e9}, "frequency"),
        ({"min": 0, "max": 1e9}, "frequency.min"),
        ({"min": 1e9, "max": 2e9, "count": 3}, "frequency.count"),
    ],
)
def test_a_bad_band_names_its_field(frequency, field):
    with pytest.raises(gt.InputError) as caught:
        gt.tabulate_band(request(0, 0, frequency=frequency))
    assert caught.value.field == field


def test_a_table_is_not_built_for_a_band():
    with pytest.raises(gt.InputError, match="tabulate_band"):
        gt.tabulate(request(1e9, 2e9))


def test_its_size_is_known_beforehand_and_limited(band):
    assert 1 / 5 < sum(plan_band(band.request).values()) / band.nbytes < 5
    with pytest.raises(gt.InputError, match="over the limit of 4000 MB"):
        gt.tabulate_band(request(1e9, 1e11, rho={"max": 0.5}, z=[{"min": 0, "max": 0.02}]))


def test_the_handle_follows_the_meaning():
    def handle(*ends, **changes):
        return BandRequest.from_dict(request(*ends, **changes)).handle

    def through(middle):
        index = {"model": "nk", "frequency": [1e9, 1.5e9, 2e9], "n": [2, middle, 2]}
        return {"layers": [{"thickness": 1e-3, "eps_r": index}], "bottom": "pec"}

    assert handle(1e9, 2e9) == handle("1000 MHz", "2 GHz", z=["1 mm"])
    others = handle(1.1e9, 2e9), handle(1e9, 2.1e9), *(handle(1e9, 2e9, stack=through(n)) for n in (2.1, 2.2))
    assert len({handle(1e9, 2e9), *others}) == 5


def test_progress_rises_to_one_and_may_stop_the_build():
    seen = []
    gt.tabulate_band(request(1e9, 3e10, tol=1e-3), progress=seen.append)
    assert seen == sorted(seen)
    assert len({*seen}) > 3
    assert seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        gt.tabulate_band(request(1e9, 3e10), progress=lambda _: 1 / 0)


def test_a_band_is_cheaper_only_for_many_frequencies(band):
    assert is_band_cheaper(band.request, np.linspace(1e9, 3e10, 201))
    assert not is_band_cheaper(band.request, np.linspace(1e9, 3e10, 5))
