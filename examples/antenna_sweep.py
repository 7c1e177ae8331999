"""The sweep and the figure that covered_monopole.py and covered_slot.py share."""

import argparse

import numpy as np
from matplotlib.figure import Figure

PATTERN_GHZ = 14
FOAM = {}
PTFE = {"eps_r": "2.2-0.00198j"}
GAAS = {"eps_r": "12.9-0.0258j"}
AIR = {"thickness": 0.12e-3}
MAGNETIC = {"thickness": 0.12e-3, "eps_r": "10-0.5j", "mu_r": "5-4j"}


def resistive(ohms_per_square, thickness):
    return {"thickness": thickness, "sigma": 1 / (ohms_per_square * thickness)}


def covered(cover, substrate, thickness):
    return {"layers": [cover, {"thickness": thickness, **substrate}], "bottom": "pec"}


def read_arguments(description, output, step):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("-o", "--output", default=output, help="the picture to write (default: %(default)s)")
    parser.add_argument("--step", type=float, default=step, help="between frequencies, in GHz (default: %(default)s)")
    parser.add_argument("--quick", action="store_true", help=f"a few of the stacks, at {PATTERN_GHZ} GHz only")
    arguments = parser.parse_args()
    if not 0.01 <= arguments.step <= 10:
        parser.error("--step must be between 0.01 and 10")
    band = [] if arguments.quick else np.linspace(8, 18, round(10 / arguments.step) + 1).round(9)
    arguments.ghz = np.union1d(band, [PATTERN_GHZ])
    return arguments


def decibels(ratio):
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def sweep(solve, groups, ghz):
    """{group: {label: {GHz: antenna}}}, with a line printed for each stack. The first of a group is its reference."""
    print(f"At {PATTERN_GHZ} GHz; reductions are against the first of each group.")
    print(f"{'':14}{'impedance, ohm':>16}{'RCS, dBsm':>11}{'power, dBm':>12}{'RCS less by':>13}{'power less by':>15}")
    solved = {}
    for group, stacks in groups.items():
        print(group)
        solved[group], levels = {}, []
        for label, stack in stacks.items():
            solved[group][label] = {f: solve(stack, f * 1e9) for f in ghz}
            antenna = solved[group][label][PATTERN_GHZ]
            levels.append(decibels([antenna.rcs, antenna.received_power * 1e3]))
            columns = zip([*levels[-1], *(levels[0] - levels[-1])], (11, 12, 13, 15), strict=True)
            print(
                f"  {label:12}{antenna.input_impedance:16.1f}" + "".join(f"{x:{n}.2f}" for x, n in columns), flush=True
            )
    return solved


def plot(solved, title, cuts, theta):
    """A column for each group. `cuts` names the planes of the patterns by their φ."""
    curves = {
        "resistance, Ω": lambda antenna: antenna.input_impedance.real,
        "reactance, Ω": lambda antenna: antenna.input_impedance.imag,
        "radar cross section, dBsm": lambda antenna: decibels(antenna.rcs),
        "received power, dBm": lambda antenna: decibels(antenna.received_power * 1e3),
    }
    rows = len(curves) + len(cuts)
    figure = Figure(figsize=(5.5 * len(solved), 2.4 * rows), layout="constrained")
    figure.suptitle(title)
    for column, (group, stacks) in zip(
        figure.subplots(rows, len(solved), squeeze=False).T, solved.items(), strict=True
    ):
        for label, antennas in stacks.items():
            for axes, (name, value) in zip(column, curves.items(), strict=False):
                axes.plot(list(antennas), [value(antenna) for antenna in antennas.values()], ".-", label=label)
                axes.set(xlabel="frequency, GHz", ylabel=name)
            for axes, (name, phi) in zip(column[len(curves) :], cuts.items(), strict=True):
                axes.plot(theta, decibels(antennas[PATTERN_GHZ].pattern(np.radians(theta), phi).gain))
                axes.set(xlabel=f"θ in the {name} at {PATTERN_GHZ} GHz, degrees", ylabel="gain, dBi", ylim=(-30, 10))
        column[0].set_title(group)
        column[0].legend(fontsize="small")
        for axes in column:
            axes.grid(alpha=0.3)
    return figure
