import numpy as np
import pytest

import greentab as gt

WATER = {"model": "debye", "infinity": 5, "terms": [{"delta": 75, "tau": "8 ps"}]}


def stack(convention, loss):
    taper = {"thickness": "1 mm", "slices": 3, "profile": [{"eps_r": 2}, {"eps_r": [5, loss]}]}
    layers = [taper, {"thickness": "1 mm", "eps_r": WATER}]
    return {"layers": layers, "bottom": {"conductivity": "58 MS/m"}, "convention": convention}


def test_a_physics_stack_of_models_gets_conjugate_values_directly_and_from_its_table(server):
    expected = np.conj(gt.evaluate(stack("engineering", -1), "7.7 GHz", "3 mm", 0, "2 mm", "2 mm")["Kphi"])
    physics, point = {"stack": stack("physics", 1), "frequency": "7.7 GHz"}, {"rho": "3 mm", "z": "2 mm"}
    handle = server.built(physics | {"rho": {"max": "5 mm"}, "z": ["2 mm"]})
    for route, body in (("/v1/evaluate", physics | point), (f"/v1/tables/{handle}/query", point)):
        assert complex(*server.http.post(route, json=body).json()["values"]["Kphi"]) == pytest.approx(
            expected, rel=1e-5
        )
