"""A slot under a substrate and a lossy cover, from 8 to 18 GHz: section 7.2.2 of Gesang's dissertation (1991)."""

import numpy as np
from antenna_sweep import AIR, FOAM, GAAS, MAGNETIC, PTFE, covered, plot, read_arguments, resistive, sweep

import greentab as gt
from greentab import mom

COVERS = {"air": AIR, "75 ohm/sq": resistive(75, 0.12e-3), "magnetic": MAGNETIC}
SUBSTRATES = {"foam": FOAM, "PTFE": PTFE, "GaAs": GAAS}
WAVE = gt.PlaneWave("60 deg", "90 deg", "TM")


def solve(stack, frequency):
    return mom.solve_slot(stack, frequency, length="10.52 mm", width="0.536 mm", load=500, incidence=WAVE)


def main():
    arguments = read_arguments(__doc__, "covered_slot.png", step=0.5)
    groups = {"Covers on foam": {name: covered(cover, FOAM, "1.5 mm") for name, cover in COVERS.items()}}
    if not arguments.quick:
        groups["Substrates under 75 ohm/sq"] = {
            name: covered(COVERS["75 ohm/sq"], substrate, "1.5 mm") for name, substrate in SUBSTRATES.items()
        }
    solved = sweep(solve, groups, arguments.ghz)
    title = "Slot with a 500 Ω load; 1 V/m, TM, from θ = 60°"
    plot(solved, title, {"E-plane": "90 deg", "H-plane": 0}, np.linspace(-180, 180, 721)).savefig(arguments.output)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()
