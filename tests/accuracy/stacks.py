"""Random stacks, one function a regime. Each gives (stack, frequency, shortest distance, longest distance)."""

import numpy as np
from scipy.constants import c, mu_0

ETA = mu_0 * c


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def log(self, low, high):
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def count(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def chance(self, p):
        return self.between(0, 1) < p

    def pick(self, *options):
        return options[self.count(0, len(options) - 1)]


def _lossy(real, loss):
    return [real, -abs(real) * loss]


def _dielectric(d, lossless=0.5, most=13):
    return {"eps_r": d.log(1, most), **({} if d.chance(lossless) else {"tan_delta": d.log(1e-5, 0.1)})}


def _slab(thickness, material):
    return {"thickness": thickness, **material}


def _wave(d, low, high):
    frequency = d.log(low, high)
    return frequency, c / frequency


def board(d):
    f, wave = _wave(d, 1e8, 1e11)
    layers = [_slab(wave * d.log(1e-3, 0.2), _dielectric(d)) for _ in range(d.count(1, 6))]
    ends = {"top": d.pick({}, {}, {}, "pec", "pmc"), "bottom": d.pick("pec", "pec", {}, _dielectric(d), "pmc")}
    return {"layers": layers, **ends}, f, 1e-5 * wave, 30 * wave


def surface_wave(d):
    f, wave = _wave(d, 1e9, 3e14)
    dense = d.chance(0.3)
    layers = [
        _slab(wave * d.log(0.01, 2 if dense else 0.5), _dielectric(d, 1, 300 if dense else 13))
        for _ in range(d.count(1, 3))
    ]
    ends = {"top": d.pick({}, {}, {}, {}, "pec"), "bottom": d.pick("pec", "pec", {}, _dielectric(d, 1, 100))}
    return {"layers": layers, **ends}, f, wave, 1000 * wave


def cut_off(d):
    """A slab with a mode at or beside its cut-off, or plates beside theirs (on it the field is infinite)."""
    f, wave = _wave(d, 1e9, 1e11)
    eps, order, detuning = d.log(1.5, 13), d.count(1, 4), d.pick(-1, 1) * d.log(1e-7, 1e-2)
    if d.chance(0.35):
        layer = _slab(order * wave / (2 * eps**0.5) * (1 + detuning), {"eps_r": eps})
        return {"top": "pec", "layers": [layer], "bottom": "pec"}, f, 1e-3 * wave, 300 * wave
    bottom = d.pick("pec", "pmc", {})
    thickness = order * wave / ((4 if bottom else 2) * (eps - 1) ** 0.5) * (1 + d.pick(0, detuning, detuning))
    return {"layers": [_slab(thickness, {"eps_r": eps})], "bottom": bottom}, f, 1e-3 * wave, 1000 * wave


def chip(d):
    f, wave = _wave(d, 1e3, 1e10)
    layers = [_slab(d.log(1e-9, 2e-5), _dielectric(d, 0.8, 8)) for _ in range(d.count(1, 5))]
    if d.chance(0.4):
        layers.insert(d.count(0, len(layers)), _slab(d.log(1e-8, 3e-6), {"sigma": d.log(1e4, 6e7)}))
    if d.chance(0.6):
        layers.append(_slab(d.log(1e-7, 1e-5), {"eps_r": 11.9, "sigma": d.log(1, 1e5)}))
    layers.append(_slab(d.log(5e-5, 2e-3), {"eps_r": 11.9, "sigma": d.log(1e-2, 1e4)}))
    return {"layers": layers, "bottom": d.pick("pec", "pec", {})}, f, max(1e-10 * wave, 1e-9), 2e-2


def earth(d):
    def rock():
        sigma = d.log(1e-4, 5)
        return {"eps_r": d.log(1, 80), "sigma": sigma, **({"sigma_z": sigma / d.log(1, 10)} if d.chance(0.4) else {})}

    f, wave = _wave(d, 1e-2, 1e7)
    reach = min(2e4, 30 * wave)
    layers = [_slab(reach * d.log(1e-4, 0.1), rock()) for _ in range(d.count(0, 5))]
    stack = {"layers": layers, "bottom": rock(), "z0": -sum(layer["thickness"] for layer in layers)}
    return stack, f, max(1e-10 * wave, 1e-6 * reach), reach


def copper(d):
    f, wave = _wave(d, 1e5, 4e10)
    metal, layers = {"sigma": d.log(1e6, 6e7)}, []
    for _ in range(d.count(1, 3)):
        layers += [_slab(d.log(5e-5, 2e-3), _dielectric(d, 0.3, 10)), _slab(d.log(1e-6, 7e-5), metal)]
    layers = layers[d.count(0, 1) : len(layers) - d.count(0, 1)]
    ends = {"top": d.pick({}, {}, {}, metal), "bottom": d.pick(metal, {}, _dielectric(d))}
    return {"layers": layers, **ends}, f, 1e-6, min(0.5, 30 * wave)


def plasmon(d):
    f, wave = _wave(d, 1.5e14, 8e14)
    metal, layers = {"eps_r": _lossy(-d.log(1.1, 150), d.log(2e-3, 0.3))}, []
    for _ in range(d.pick(0, 1, 1, 1, 2, 3)):
        layers += [_slab(d.log(1e-9, 3e-7), _dielectric(d, 0.8, 6)), _slab(d.log(1e-9, 1e-7), metal)]
    bottom = d.pick(_dielectric(d, 1, 4), {}, metal) if layers else metal
    return {"layers": layers[d.count(0, 1) :], "bottom": bottom}, f, 1e-4 * wave, 100 * wave


def lossless_metal(d):
    f, wave = _wave(d, 1.5e14, 8e14)
    metal, host = {"eps_r": -d.log(5, 100)}, _dielectric(d, 1, 3)
    film, gap = (_slab(wave * d.log(0.01, 0.2), material) for material in (metal, host))
    stack = d.pick({"bottom": metal}, {"layers": [film], "bottom": host}, {"layers": [film, gap], "bottom": metal})
    return stack, f, 1e-3 * wave, 10 * wave


def sheet(d):
    def impedance(low, high):
        size, loss = ETA * d.log(low, high), d.pick(0, d.log(1e-4, 1), d.log(1e-2, 1))
        return d.pick([size * loss, size], [size * loss, size], [size * loss, -size], size)

    f, wave = _wave(d, 1e9, 5e13)
    layers = [_slab(wave * d.log(1e-4, 0.3), _dielectric(d)) for _ in range(d.count(0, 3))]
    for _ in range(d.count(1, 2)):
        layers.insert(d.count(0, len(layers)), {"sheet_impedance": impedance(3e-3, 100)})
    bottom = d.pick({}, _dielectric(d), {"surface_impedance": impedance(1e-4, 10)})
    top = {"surface_impedance": impedance(1e-4, 10)} if len(layers) > 2 and d.chance(0.3) else {}
    return {"top": top, "layers": layers, "bottom": bottom}, f, 1e-5 * wave, 30 * wave


def backward_wave(d):
    f, wave = _wave(d, 1e10, 8e14)
    loss = d.log(1e-3, 0.2)
    if d.chance(0.4):
        gap = d.log(2, 12)
        metal = {"eps_r": _lossy(-gap * d.between(0.2, 0.98), loss)}
        wall, core = _slab(wave * d.log(0.03, 0.3), metal), _slab(wave * d.log(3e-3, 0.1), {"eps_r": gap})
        stack = d.pick({"layers": [wall, core, wall]}, {"top": metal, "layers": [core], "bottom": metal})
    else:
        eps, mu = d.pick((1, 1), *[(d.log(0.3, 6), d.log(0.3, 4))] * 4)
        negative = {"eps_r": _lossy(-eps, loss), "mu_r": _lossy(-mu, loss * d.log(0.3, 3))}
        slab = {"layers": [_slab(wave * d.log(0.01, 1), negative)], "bottom": d.pick({}, "pec", _dielectric(d))}
        stack = d.pick(slab, slab, slab, {"bottom": negative})
    return stack, f, 1e-4 * wave, 30 * wave


def hyperbolic(d):
    f, wave = _wave(d, 2e13, 6e14)
    negative, positive = _lossy(-d.log(0.5, 40), d.log(0.02, 0.5)), _lossy(d.log(1, 10), d.pick(0, d.log(1e-3, 0.1)))
    keys = d.pick(("eps_r", "eps_z"), ("eps_r", "eps_z"), ("eps_z", "eps_r"), ("eps_z", "eps_r"), ("mu_z", "mu_r"))
    crystal = dict(zip(keys, (negative, positive), strict=True))
    layers = [_slab(wave * d.log(3e-3, 0.3), crystal)]
    if d.chance(0.4):
        layers.insert(d.count(0, 1), _slab(wave * d.log(1e-3, 0.1), _dielectric(d)))
    slab = {"layers": layers, "bottom": d.pick({}, _dielectric(d), "pec")}
    return d.pick(slab, slab, slab, {"bottom": crystal}), f, 1e-4 * wave, 5 * wave


def many_layers(d):
    f, wave = _wave(d, 1e9, 5e14)
    count = min(200, round(d.log(12, 300)))
    if d.chance(0.5):
        pair = [_slab(wave / (4 * m["eps_r"] ** 0.5), m) for m in (_dielectric(d, 0.7, 6), _dielectric(d, 0.7, 3))]
        layers = pair * (count // 2)
    else:
        lossless = d.pick(0, 0.5, 1)
        layers = [_slab(wave * d.log(1e-3, 0.05), _dielectric(d, lossless)) for _ in range(count)]
    return {"layers": layers, "bottom": d.pick("pec", {}, _dielectric(d))}, f, 1e-4 * wave, 10 * wave


def no_contrast(d):
    f, wave = _wave(d, 1, 1e15)
    eps, step = d.pick(1, d.log(1, 13)), d.pick(0, 0, d.log(1e-14, 1e-3))
    rest = d.pick({}, {}, {"tan_delta": d.log(1e-6, 1)}, {"eps_z": eps * d.log(0.3, 3), "mu_z": d.log(0.5, 2)})

    def alike():
        return {"eps_r": eps * (1 + step * d.between(0, 1)), **rest}

    layers = [_slab(wave * d.log(1e-6, 1), alike()) for _ in range(d.count(0, 4))]
    stack = {"top": alike(), "layers": layers, "bottom": d.pick(alike(), alike(), alike(), "pec", "pmc")}
    return stack, f, 1e-10 * wave, 1000 * wave


def uniaxial(d):
    def crystal():
        lossless = d.chance(0.4)
        sizes = {"eps_r": d.log(0.1, 30), "eps_z": d.log(0.1, 30), "mu_r": d.log(0.3, 30), "mu_z": d.log(0.3, 30)}
        return {key: _lossy(size, 0 if lossless else d.log(1e-4, 2)) for key, size in sizes.items()}

    f, wave = _wave(d, 1e6, 1e12)
    layers = [_slab(wave * d.log(1e-4, 0.2), crystal()) for _ in range(d.count(1, 4))]
    ends = {"top": d.pick({}, crystal(), "pmc"), "bottom": d.pick("pec", crystal(), crystal())}
    return {"layers": layers, **ends}, f, 1e-6 * wave, 30 * wave


def mixed(d):
    """Ingredients that the other regimes keep apart."""

    def material():
        return d.pick(
            _dielectric(d),
            _dielectric(d, 0.5, 1000),
            {"sigma": d.log(1e-2, 1e7) * 2 * np.pi / (wave * ETA)},
            {"eps_r": _lossy(-d.log(0.1, 100), d.log(1e-3, 1))},
            {"eps_r": _lossy(d.pick(-1, 1) * d.log(1e-3, 0.1), d.log(1e-2, 1))},
            {"eps_r": d.log(1, 15), "mu_r": _lossy(d.pick(-1, 1, 1) * d.log(1, 1000), d.log(1e-2, 3))},
        )

    def end():
        return d.pick({}, {}, "pec", "pmc", material(), {"surface_impedance": [ETA * d.log(1e-3, 1)] * 2})

    f, wave = _wave(d, 1e3, 1e15)
    layers = [_slab(wave * d.log(1e-5, 0.2), material()) for _ in range(d.count(1, 5))]
    if d.chance(0.3):
        size = ETA * d.log(1e-2, 30)
        layers.insert(d.count(0, len(layers)), {"sheet_impedance": [size * d.log(1e-2, 3), d.pick(-1, 1) * size]})
    return {"top": end(), "layers": layers, "bottom": end()}, f, 1e-7 * wave, 20 * wave


# Seeds go round this cycle. A lossless metal costs the integrator ten times as much, so it comes up less often.
REGIMES = [
    regime
    for rare in (lossless_metal, mixed, mixed, mixed)
    for regime in (
        board, surface_wave, cut_off, chip, earth, copper, plasmon, rare, sheet, backward_wave, hyperbolic,
        many_layers, no_contrast, uniaxial,
    )
]  # fmt: skip
