"""The 31-point Kronrod extension of the 15-point Gauss rule, on [0, 1]: QK31 of Piessens and others (1983)."""

import numpy as np

from greentab_kernels.columns import NODES

# The first half of each symmetric set. The Gauss nodes are every second Kronrod node.
_ABSCISSAS = (
    0.00099885065330147, 0.006003740989757286, 0.016130462160430434, 0.031363303799647045, 0.05136773382795905,
    0.0758967082947864, 0.10479074927876704, 0.13779113431991497, 0.17450162935129152, 0.21451391369573058,
    0.2574590681798802, 0.3029243264612183, 0.3504099964234156, 0.39940295300128276, 0.44942896654064124, 0.5,
)  # fmt: skip
_KRONROD = (
    0.0026887399364616746, 0.007503973664658061, 0.01273042366335766, 0.017673180395687924, 0.02229487566238244,
    0.026740762345464044, 0.03100478390033532, 0.03492706065936413, 0.03842484037886019, 0.04154025141156651,
    0.04428222152810588, 0.04656329908541266, 0.04832136349181184, 0.04958679936089598, 0.050384922761937796,
    0.05066500350739577,
)  # fmt: skip
_GAUSS = (
    0.015376620998058635, 0.03518302374405406, 0.05357961023358597, 0.06978533896307716, 0.08313460290849696,
    0.0930805000077811, 0.09921574266355579, 0.10128912096278064,
)  # fmt: skip


def _rule() -> np.ndarray:
    rule = np.zeros((4, NODES))
    abscissas, weights, errors, tail = rule
    abscissas[:] = [*_ABSCISSAS, *(1 - t for t in _ABSCISSAS[-2::-1]), 0.5]
    weights[:-1] = errors[:-1] = _KRONROD + _KRONROD[-2::-1]
    errors[1:-1:2] -= _GAUSS + _GAUSS[-2::-1]
    tail[-2] = 1
    return rule


# Rows: abscissas; Kronrod weights; Kronrod minus Gauss; and what a path's last panel adds to those, which counts
# the integrand at its far end, over one more panel's length, as error.
RULE = _rule()
