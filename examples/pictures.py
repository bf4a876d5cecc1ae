"""Draws one frame on its way from the trellis to Willow, and from Willow to its shots."""

import pathlib

from matplotlib.figure import Figure

import qvcompile

# A 12-bit message and a tail of 2, sent by the code (7,5). Two bits are flipped on the way.
code = qvcompile.ConvolutionalCode(3, "7,5", termination="terminated")
received = list(code.encode("101100101101"))
for place in (5, 16):
    received[place] ^= 1
problem = qvcompile.CodeProblem(code, received)

compiled = qvcompile.compile_strategy(problem, "guided", "willow")
result = qvcompile.simulate(compiled, noise=True, shots=1000, seed=0)

figure = Figure(figsize=(13.5, 4.5), layout="constrained")
panels = figure.subfigures(1, 3, width_ratios=(5, 4.6, 5), wspace=0.03)
for panel, name in zip(panels, ("trellis", "layout", "shots"), strict=True):
    qvcompile.draw(result, name, axes=panel.subplots())
figure.savefig(path := pathlib.Path("overview.png"), dpi=130)
print(f"Wrote {path}. {result.measured_success:.0%} of the noisy shots were the best path.")
