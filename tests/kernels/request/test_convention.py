import numpy as np
import pytest

import greentab as gt
from greentab import mom

F = 1e10
OURS = {"top": {"eps_r": 2}, "layers": [{"sheet_impedance": "50+90j"}, {"thickness": 2e-3, "eps_r": "4-1j"}]}
THEIRS = {"top": {"eps_r": 2}, "layers": [{"sheet_impedance": "50-90j"}, {"thickness": 2e-3, "eps_r": "4+1j"}]}
OURS["bottom"] = THEIRS["bottom"] = "pec"
STRIP = mom.Mesh.grid([[-2e-3], [0], [2e-3]], [0, 1e-3], 2e-3)


def dipole(j):
    return gt.Dipole([[0, 0, 4e-3], [5e-3, 0, 5e-3]], [[1, 0, j], [j, 1, 0]])


def request(stack):
    return {"stack": stack, "frequency": F, "kernels": ["EJ"], "rho": {"max": 0.01}, "z": [8e-3], "z_src": [4e-3, 5e-3]}


CALLS = {  # j is the imaginary unit of the caller's phasors
    "evaluate": lambda s, j, **c: gt.evaluate(s, F, 1e-3, 0, 3e-3, 1e-3, **c)["KA"],
    "evaluate_2d": lambda s, j, **c: gt.evaluate_2d(s, F, 1e-3, 3e-3, 1e-3, 50, **c)["KA"],
    "spectral": lambda s, j, **c: gt.spectral(s, F, 300 + 20 * j, 3e-3, 1e-3, "EJ", **c)["EJ"],
    "plane_wave": lambda s, j, **c: gt.plane_wave(s, F, gt.PlaneWave(1, 2, (1, j)), **c).fields(0, 0, 1e-3).E,
    "far_field": lambda s, j, **c: gt.far_field(s, F, 1, 2, dipole(j), **c).e_theta,
    "supplied_power": lambda s, j, **c: gt.supplied_power(s, F, dipole(j), **c),
    "source_fields": lambda s, j, **c: gt.source_fields(s, F, dipole(j), 0, 0, 8e-3, **c).H,
    "frill_fields": lambda s, j, **c: gt.frill_fields(s, F, 0, 0, 1e-3, inner=1e-3, outer=2e-3, voltage=j, **c).E,
    "guided_modes": lambda s, j, **c: gt.guided_modes(s, F, k_max=2000, **c)[0].k_rho,
    "singular_terms": lambda s, j, **c: [term.coefficient for term in gt.singular_terms(s, F, 1e-3, 1e-3, **c)],
    "s_parameters": lambda s, j, **c: (
        mom.s_parameters(s, F, STRIP, [mom.Port([(0, 0, 2e-3), (0, 1e-3, 2e-3)], (1, 0, 0))], **c).s
    ),
    "tabulate": lambda s, j, **c: gt.tabulate(request(s), **c).evaluate(1e-3, 0, 8e-3, 4e-3)["EJ"],
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_keyword_reads_plain_data_and_conjugates_results(call):
    np.testing.assert_allclose(call(THEIRS, -1j, convention="physics"), np.conj(call(OURS, 1j)), rtol=1e-12)


def test_a_stack_that_knows_its_convention_stays_the_same_stack():
    call = CALLS["plane_wave"]
    ours = call(OURS, 1j)
    for stack in (gt.Stack.from_dict(OURS), OURS | {"Convention": "engineering"}, THEIRS | {"convention": "physics"}):
        np.testing.assert_array_equal(call(stack, -1j, convention="physics"), ours.conj())
        np.testing.assert_array_equal(call(stack, 1j, convention="engineering"), ours)


def test_a_table_in_the_other_convention():
    table = gt.tabulate(gt.TableRequest.from_dict(request(OURS)), convention="physics")
    assert table.handle == gt.TableRequest.from_dict(request(THEIRS | {"convention": "physics"})).handle
    found = gt.table_fields(table, dipole(1j), 0, 0, 8e-3, convention="engineering").E
    expected = gt.source_fields(OURS, F, dipole(1j), 0, 0, 8e-3).E
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("stack", "convention", "field"),
    [({}, "optics", "convention"), (OURS, "physics", "stack.layers[1].eps_r"), (None, "physics", "stack")],
)
def test_bad_input_names_its_field(stack, convention, field):
    with pytest.raises(gt.InputError) as error:
        CALLS["spectral"](stack, 1j, convention=convention)
    assert error.value.field == field
