"""Kernels of fifteen stacks from a third, unrelated integrator. `scale` and `error` (over the scale) come with them."""

import json
from pathlib import Path

import numpy as np

FILES = {path.stem: path for path in sorted((Path(__file__).parents[1] / "data" / "reference").glob("*.json"))}


def load(name):
    return json.loads(FILES[name].read_text(encoding="utf-8"))


def coordinates(point):
    return [point[key] for key in ("dx", "dy", "z", "z_src")]


def excess(point, name, value):
    """How far a value is from the reference's, over the scale, beyond the reference's own error."""
    known = point["kernels"][name]
    return np.abs(np.ravel(value) - np.array(known["value"]) @ [1, 1j]).max() / known["scale"] - 3 * known["error"]
