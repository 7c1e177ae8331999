"""A monopole in a substrate under a lossy cover, from 8 to 18 GHz: section 7.1.3 of Gesang's dissertation (1991)."""

import numpy as np
from antenna_sweep import AIR, FOAM, MAGNETIC, PTFE, covered, plot, read_arguments, resistive, sweep

import greentab as gt
from greentab import mom

COVERS = {
    "air": AIR,
    "75 ohm/sq": resistive(75, 0.12e-3),
    "250 ohm/sq": resistive(250, 0.0401e-3),
    "500 ohm/sq": resistive(500, 0.0145e-3),
    "magnetic": MAGNETIC,
}
WAVE = gt.PlaneWave("70 deg", "90 deg", "TM")  # 20° above the ground


def solve(stack, frequency):
    points = [[0, 0, 0], [0, 0, "0.216 in"]]
    return mom.solve_wire(stack, frequency, points, radius="0.0185 in", load=50, incidence=WAVE)


def main():
    arguments = read_arguments(__doc__, "covered_monopole.png", step=1)
    substrates = {"On foam": FOAM} if arguments.quick else {"On foam": FOAM, "On PTFE": PTFE}
    covers = ["air", "75 ohm/sq"] if arguments.quick else COVERS
    groups = {
        name: {cover: covered(COVERS[cover], substrate, "0.23 in") for cover in covers}
        for name, substrate in substrates.items()
    }
    solved = sweep(solve, groups, arguments.ghz)
    title = "Monopole with a 50 Ω load; 1 V/m, TM, from θ = 70°"
    plot(solved, title, {"E-plane": "90 deg"}, np.linspace(-90, 90, 361)).savefig(arguments.output)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()
