import pickle
from functools import partial

import numpy as np
import pytest

import greentab as gt

STACK = {"layers": [{"thickness": 1e-3, "eps_r": 4}], "bottom": "pec", "levels": {"top": 1e-3, "mid": 5e-4}}
REQUEST = {"stack": STACK, "frequency": 1e10, "rho": {"max": 0.01}, "z": ["top", "mid"], "tol": 1e-4}


@pytest.fixture(scope="module")
def table():
    return gt.tabulate(REQUEST)


@pytest.fixture(params=["direct", "table"])
def evaluate(request, table):
    return table.evaluate if request.param == "table" else partial(gt.evaluate, STACK, 1e10)


def test_levels_go_by_name(evaluate):
    known = evaluate(2e-3, 0, [[1e-3], [5e-4]], 1e-3)["KA"]
    for z in ([["top"], ["Mid"]], np.array([["top"], ["0.5 mm"]]), [[1e-3], ["mid"]]):
        np.testing.assert_array_equal(evaluate(2e-3, 0, z, "top")["KA"], known)
    with pytest.raises(gt.InputError, match=r"z_src: .*did you mean 'top'"):
        evaluate(2e-3, 0, "top", "topp")


def test_a_column_of_packed_records(evaluate):
    records = np.array([(1, 1e-3), (2, 2e-3)], [("node", "i4"), ("x", "f8")])
    known = evaluate([1e-3, 2e-3], 0, 1e-3, 1e-3)["KA"]
    np.testing.assert_array_equal(evaluate(records["x"], 0, 1e-3, 1e-3)["KA"], known)


def test_a_result_pickles(evaluate):
    values = evaluate([1e-3, 2e-3], 0, 1e-3, 1e-3, kernels={"Kphi"})
    copy = pickle.loads(pickle.dumps(values))
    np.testing.assert_array_equal([copy["Kphi"], copy.error["Kphi"]], [values["Kphi"], values.error["Kphi"]])


def test_the_result_at_one_point_serves_as_out(table):
    first = table.evaluate(1e-3, 0, 1e-3, 1e-3)
    assert table.evaluate(2e-3, 0, 1e-3, 1e-3, out=first)["Kphi"] == table.evaluate(2e-3, 0, 1e-3, 1e-3)["Kphi"]


def test_a_listed_distance_may_be_rounding_noise():
    assert gt.TableRequest.from_dict(REQUEST | {"rho": [1e-20, 1]}).r_min == 1e-15


def test_bad_heights_name_their_field(table):
    with pytest.raises(gt.InputError, match=r"^z: is beyond"):
        gt.tabulate(REQUEST | {"z": [1e300]})
    with pytest.raises(gt.InputError, match=r"^z: expected a number"):
        table.singular_terms([1e-3, 5e-4], 1e-3)
