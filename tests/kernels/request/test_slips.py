import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy.constants import c, mu_0

import greentab as gt
from greentab import mom
from greentab_kernels.bands import any_request_in
from greentab_kernels.tables import read_sweep

SOIL = {"bottom": {"conductivity": 0.01}}
BOARD = {"layers": [{"thickness": "0.8 mm", "eps_r": 3.5}], "bottom": "pec"}
BARE_BOARD = {"layers": [{"thickness": 0.8, "eps_r": 3.5}], "bottom": "pec"}
REQUEST = {"stack": BOARD, "frequency": "2.4 GHz", "rho": {"max": "30 mm"}, "z": ["0.8 mm"], "tol": 1e-3}
ON_SOIL = {"stack": SOIL, "frequency": 10, "rho": 100, "z": 1, "tol": 1e-2}
DIPOLES = [gt.Dipole([0, 0, 1], [1, 0, 0]), gt.Dipole([0, 0, 2], [0, 0, 1])]


def notes(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    return [str(warning.message) for warning in said]


def test_soil_as_a_wall_is_noted_and_the_remedy_is_right():
    (text,) = notes(gt.evaluate, SOIL, 10, 100, 0, 0, 0, ["EJ"])
    assert "skin depth is 1.59e+03 m" in text and '{"sigma": 0.01}' in text
    k = np.sqrt(-20j * np.pi * mu_0 * 0.01)
    inline = (1 + (1 + 100j * k) * np.exp(-100j * k)) / (2 * np.pi * 0.01 * 100**3)
    assert gt.evaluate({"bottom": {"sigma": 0.01}}, 10, 100, 0, 0, 0, ["EJ"])["EJ"][0, 0] == pytest.approx(inline, 1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gt.evaluate(SOIL, [1, 10, 100], 100, 0, 0, 0), "skin depth"),
        (lambda: gt.evaluate(SOIL, 10, [100, 1e5], 0, 0, 0), "skin depth"),
        (lambda: gt.evaluate({"top": SOIL["bottom"]}, 10, 100, 0, -1, -1), "stack.top"),
        (lambda: gt.evaluate({"bottom": {"conductivity": 5.8e7}}, 50, 2e-3, 0, 1e-3, 1e-3), "skin depth"),
        (lambda: gt.evaluate({"bottom": {"conductivity": 5.8e7}}, 50, 0.02, 0, 2e-3, 2e-3), "skin depth"),
        (lambda: gt.plane_wave(SOIL, [10, 1e7, 1e8], gt.PlaneWave(0)), "displacement"),
        (lambda: gt.plane_wave(SOIL | {"layers": [{"thickness": 9, "sigma": 3}]}, 10, gt.PlaneWave(0)), "neighbour"),
        (lambda: gt.far_field(SOIL, [1e7, 1e8], 0, 0, DIPOLES), "displacement"),
        (lambda: gt.source_fields(SOIL, [10, 20], DIPOLES, 50, 0, 1), "skin depth"),
        (lambda: gt.supplied_power(SOIL, [1e7, 2e7], DIPOLES), "displacement"),
        (lambda: gt.guided_modes(SOIL, 1e7), "displacement"),
        (lambda: mom.solve_wire(SOIL, 1e7, [[0, 0, 5], [0, 0, 15]], radius=1e-3), "displacement"),
        (lambda: gt.TableRequest.from_dict(ON_SOIL), "skin depth"),
        (lambda: gt.tabulate(ON_SOIL), "skin depth"),
        (lambda: gt.tabulate_band(ON_SOIL | {"frequency": {"min": 10, "max": 20}}).at(15), "at 10 Hz"),
        (lambda: read_sweep(ON_SOIL | {"frequency": [20, 10, 30]}), "at 10 Hz"),
    ],
)
def test_a_poor_wall_is_noted_once_a_call(call, cause):
    for _ in range(2):
        (text,) = notes(call)
        assert cause in text


@pytest.mark.parametrize(
    ("sigma", "frequency", "thickness"), [(5.8e7, 1e6, 8e-4), (5.8e7, 1e11, 1e-4), (3e7, 1e9, 1e-6), (2e7, 2e8, 1e-6)]
)
def test_metals_are_silent(sigma, frequency, thickness):
    stack = {"layers": [{"thickness": thickness, "eps_r": 11.9}], "bottom": {"conductivity": sigma}}
    assert not notes(gt.evaluate, stack, frequency, thickness, 0, thickness, thickness)
    assert not notes(gt.plane_wave, stack, frequency, gt.PlaneWave(0))
    assert not notes(any_request_in, {"stack": stack, "frequency": frequency, "rho": 50 * thickness, "z": [0]})


def test_soil_is_a_fair_wall_from_afar():
    assert not notes(gt.plane_wave, SOIL, 10, gt.PlaneWave(0))
    assert not notes(gt.evaluate, SOIL, 10, 2e4, 0, 0, 0, ["EJ"])


def test_a_stored_table_opens_without_notes(tmp_path):
    notes(lambda: gt.tabulate(ON_SOIL).save(tmp_path / "table"))
    notes(lambda: gt.tabulate_band(ON_SOIL | {"frequency": {"min": 10, "max": 20}}).save(tmp_path / "band"))
    assert not notes(gt.open_table, tmp_path / "table")
    assert not notes(lambda: gt.open_band(tmp_path / "band").at(15))


@pytest.mark.parametrize("convention", [None, "physics"])
@pytest.mark.parametrize(
    ("stack", "field"),
    [
        ({"layers": [{"thickness": 1, "eps_r": None, "tan_delta": 0.02}]}, "layers[0].eps_r"),
        ({"layers": [{"thickness": 1, "Df": None}]}, "layers[0].tan_delta"),
        ({"bottom": None}, "bottom"),
        ({"top": {"n": 2, "k": None}}, "top.k"),
        ({"top": {"resistivity": None}}, "top.resistivity"),
        ({"top": {"eps_r": {"model": "drude_lorentz", "plasma_frequency": 1, "damping": None}}}, "top.eps_r.damping"),
    ],
)
def test_a_blank_that_changes_the_physics_is_noted(stack, field, convention):
    (text,) = notes(gt.Stack.from_dict, stack, convention=convention)
    assert text.startswith(f"{field} is blank")


def test_a_programs_nulls_are_silent():
    unset = dict.fromkeys(("name", "eps_z", "mu_z", "sigma_z", "n", "k", "resistivity", "profile", "slices"))
    stack = {"layers": [{"thickness": 1e-3, "eps_r": 2, "sigma": 0, **unset}], "name": None, "convention": None}
    assert not notes(any_request_in, REQUEST | {"stack": stack} | dict.fromkeys(("z_src", "tol", "r_min", "kernels")))


IN_SI = {"stack": {"layers": [{"thickness": 8e-4, "eps_r": 3.5}]}, "rho": 0.03, "z": 0}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"stack": BARE_BOARD}, "thickness 0.8 has no unit"),
        ({"stack": {"layers": [{"thickness": "0.2 mm"}, {"thickness": 0.8}]}, "rho": 1}, "thickness 0.8"),
        ({"stack": {"layers": [{"thickness": 100}]}, "frequency": 5e14, "rho": 2e-6}, "wavelengths"),
        ({"frequency": 2.4}, "frequency 2.4 has no unit"),
        ({"frequency": "1550"}, "frequency 1550"),
        ({"frequency": {"min": 1, "max": 30}}, "frequency 30"),
        (IN_SI | {"frequency": 2.4}, "frequency 2.4"),
        ({"z": [0.8]}, "z: the height 0.8"),
        ({"rho": 30}, "rho: the distance 30"),
    ],
)
def test_a_forgotten_unit_is_noted(changes, cause):
    (text,) = notes(any_request_in, REQUEST | changes)
    assert cause in text


def test_a_forgotten_unit_is_noted_without_a_request():
    assert len(notes(gt.evaluate, BARE_BOARD, "2.4 GHz", "30 mm", 0, "0.8 mm", "0.8 mm", tol=1e-2)) == 1
    assert len(notes(gt.plane_wave, {"layers": [{"thickness": 100}]}, ["633 nm", "532 nm"], gt.PlaneWave(0))) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"frequency": "2.4 Hz"},
        {"frequency": {"min": 1, "max": 1e9}},
        {"stack": {"layers": [{"thickness": "0.8 m"}]}},
        {"stack": {"layers": [{"thickness": 1000, "sigma": 3.3}]}, "frequency": 0.25, "rho": "10 km", "z": 50},
        {"stack": {"layers": [{"thickness": "5 mm"}, {"thickness": 20, "sigma": 0.01}]}, "frequency": 10, "rho": 50},
        {"stack": {"layers": [{"thickness": 3000, "eps_r": 3.2}]}, "frequency": 2e8, "rho": 100, "z": 0},
        {"stack": {"layers": [{"thickness": "2 mm", "sigma": 3e7}]}, "frequency": 50},
        {"stack": {"layers": [{"thickness": "100 nm"}, {"thickness": 1e-3}]}, "frequency": "633 nm", "rho": "2 um"},
        {"stack": {"layers": [{"thickness": 0.1, "eps_r": 4}]}, "frequency": c, "rho": 0.01, "z": 0.1},
    ],
)
def test_real_work_is_silent_also_when_read_again(changes):
    assert not notes(lambda: any_request_in(any_request_in(REQUEST | changes).to_dict()))


@pytest.mark.parametrize(
    ("stack", "frequency", "count"),
    [(BOARD, 2.4, 1), (BOARD, [1, 2.4], 1), (BOARD, "2.4 Hz", 0), (BOARD, [2.4, 1e9], 0), (IN_SI["stack"], 2.4, 0)],
)
def test_a_bare_frequency_at_points_is_noted_beside_millimetres(stack, frequency, count):
    said = notes(gt.evaluate, stack, frequency, 0.03, 0, 8e-4, 8e-4, tol=1e-2)
    assert ["frequency 2.4 has no unit" in text for text in said] == [True] * count


def test_samples_add_no_note_to_a_frequency_that_had_its_unit():
    assert not notes(gt.tabulate, REQUEST | {"frequency": "2.4 Hz", "rho": ["10 mm", "30 mm"]})


def test_a_sweep_is_judged_by_its_highest_frequency():
    assert not notes(read_sweep, REQUEST | {"frequency": {"start": 10, "stop": 1e9, "count": 3}})
    assert not notes(read_sweep, REQUEST | {"frequency": ["10 Hz", "20 Hz"]})
    assert len(notes(read_sweep, REQUEST | {"frequency": {"start": 1, "stop": 3, "count": 3}})) == 1


def test_build_says_what_it_has_read(tmp_path):
    (tmp_path / "request.yaml").write_text(str(REQUEST | {"frequency": 2.4}))
    command = [sys.executable, "-m", "greentab.cli", "build", "request.yaml", "-o", "table.zarr"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert said.count("note: the frequency 2.4 has no unit") == 1
    assert "building: 2.4 Hz; 1 layer, 800 µm thick; rho 0 to 30 mm" in said


def test_a_note_from_behind_a_decorator_names_each_line_that_called():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("default")
        np.errstate(all="ignore")(gt.plane_wave)(SOIL, 1e8, gt.PlaneWave(0))
        np.errstate(all="ignore")(gt.plane_wave)(SOIL, 1e8, gt.PlaneWave(0))
    assert [warning.filename for warning in said] == [__file__, __file__]


def test_a_thickness_that_had_its_unit_in_a_file_is_silent(tmp_path):
    (tmp_path / "wall.csv").write_text("Name,Thickness (mm),Dk\nconcrete,300,6\n")
    assert not notes(any_request_in, REQUEST | {"stack": gt.Stack.load(tmp_path / "wall.csv")})


@pytest.mark.parametrize(
    ("frequency", "count"), [(633e-9, 1), (np.arange(400, 800), 1), (2.4, 1), ("50 Hz", 0), ([1, 1e9], 0)]
)
def test_a_wave_whose_frequency_is_a_bare_wavelength_is_noted(frequency, count):
    film = {"layers": [{"thickness": "100 nm", "n": 2}]}
    assert len(notes(gt.plane_wave, film, frequency, gt.PlaneWave(0))) == count
