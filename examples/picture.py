"""Draws a substrate beside its kernels: python examples/picture.py docs/picture.png"""

import sys

from matplotlib.figure import Figure

import greentab as gt

# The grounded four-layer substrate of Ling and Jin (2000).
layers = [("0.7 mm", 2.1), ("0.3 mm", 12.5), ("0.5 mm", 9.8), ("0.3 mm", 8.6)]
stack = {
    "layers": [{"thickness": thickness, "eps_r": eps_r} for thickness, eps_r in layers],
    "bottom": "pec",
    "levels": {"observer": "1.4 mm", "source": "0.4 mm"},
}
request = {"stack": stack, "frequency": "30 GHz", "rho": {"max": "50 mm"}, "z": ["observer"], "z_src": ["source"]}

figure = Figure(figsize=(9.5, 4), layout="constrained")
left, right = figure.subfigures(1, 2, width_ratios=[2, 3])
gt.plot_stack(stack, figure=left)
gt.plot_kernels(gt.tabulate(request), figure=right)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "picture.png", dpi=100)
