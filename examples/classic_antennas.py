"""Impedances of the antennas that Gesang's dissertation (1991) checks its method on, in sections 7.1.1 and 7.2.1.

The slots have its dimensions. The wires' radius and the probe's substrate are chosen here.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy.constants import c

from greentab import mom

RADIUS = 0.002  # lengths are in wavelengths: the frequency is c, in hertz
GROUND = {"bottom": "pec"}


def dipole(length):
    return mom.solve_wire({}, c, [[-length / 2, 0, 0], [length / 2, 0, 0]], radius=RADIUS)


def dipole_between_plates(spacing):
    plates = {"top": "pec", "layers": [{"thickness": spacing}], "bottom": "pec", "z0": -spacing / 2}
    return mom.solve_wire(plates, c, [[0, 0, -0.25], [0, 0, 0.25]], radius=RADIUS)


def probe(eps_r):
    slab = {"layers": [{"thickness": 0.1, "eps_r": eps_r}], "bottom": "pec"}
    return lambda length: mom.solve_wire(slab, c, [[0, 0, 0], [0, 0, length]], radius=RADIUS)


def open_slot(megahertz):
    return mom.solve_slot(GROUND, megahertz * 1e6, length="25 cm", width="1 cm")


def slot_on(eps_r):
    below = {"eps_r": eps_r, "tan_delta": 0.002}
    return lambda length: mom.solve_slot(GROUND, c, length=length, width=0.02 * length, below=below)


# The title, what is swept and between which values, and the antenna
CASES = [
    ("Dipole in free space", "length, λ", (0.2, 1.2), dipole),
    ("Open slot, 25 × 1 cm", "frequency, MHz", (400, 800), open_slot),
    ("Slot on a half-space of PTFE", "length, λ", (0.2, 0.6), slot_on(2.55)),
    ("Slot on a half-space of GaAs", "length, λ", (0.1, 0.3), slot_on(12.8)),
    ("Half-wave dipole between plates", "spacing, λ", (0.55, 1.85), dipole_between_plates),
    ("Probe through 0.1 λ of ε = 2.2", "length, λ", (0.05, 0.45), probe(2.2)),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", default="classic_antennas.png", help="the picture to write")
    parser.add_argument("--quick", action="store_true", help="one point of each antenna")
    arguments = parser.parse_args()
    figure = Figure(figsize=(13, 7), layout="constrained")
    for axes, (title, swept, span, solve) in zip(figure.subplots(2, 3).flat, CASES, strict=True):
        values = [np.mean(span)] if arguments.quick else np.linspace(*span, 15)
        impedances = np.array([solve(value).input_impedance for value in values])
        middle = len(values) // 2
        print(f"{title}; {swept} = {values[middle]:g}: {impedances[middle]:.1f} ohm", flush=True)
        axes.plot(values, impedances.real, ".-", label="resistance")
        axes.plot(values, impedances.imag, ".-", label="reactance")
        axes.set(title=title, xlabel=swept, ylabel="Ω")
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(arguments.output)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()
