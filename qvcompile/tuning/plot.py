"""Plots a tuning's success against ω and against iterations."""

import io
import os
from typing import Any

from qvcompile.errors import QVCompileError
from qvcompile.files.formats.atomic import write_bytes

_FORMATS = ("png", "svg", "pdf")


def figure_format(path: str | os.PathLike[str]) -> str:
    """Returns the format that a figure's file name asks for."""
    suffix = os.path.splitext(path)[1].lower().lstrip(".")
    if suffix not in _FORMATS:
        raise QVCompileError(f"A plot's name must end in .png, .svg or .pdf, unlike {str(path)!r}.")
    return suffix


def plot_tuning(tuning: Any, path: str | os.PathLike[str]) -> None:
    """Writes a `Tuning`'s two curves side by side, with the chosen settings marked."""
    from matplotlib.figure import Figure

    kind = figure_format(path)
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    left.plot(*zip(*tuning.by_omega, strict=True))
    left.set(xlabel=f"ω, at {tuning.iterations:,} iterations", ylabel="Success of one shot")
    lengths, ideal, noisy = zip(*tuning.by_iterations, strict=True)
    right.plot(lengths, ideal, ".-", label="ideal")
    is_constant = isinstance(tuning.omega, float) and isinstance(tuning.reflection_angle, float)
    if is_constant:
        left.plot(tuning.omega, tuning.success, "k*", markersize=10)
    chosen = tuning.success
    if tuning.noisy_success is not None:
        right.plot(lengths, noisy, ".-", label="under noise (modelled)")
        chosen = tuning.noisy_success
    name = "chosen" if is_constant else "chosen, with angles per iteration"
    right.plot(tuning.iterations, chosen, "k*", markersize=10, label=name)
    right.set(xlabel="Iterations, at the best single ω", ylim=(0, None))
    right.locator_params(axis="x", integer=True)
    right.legend(frameon=False, fontsize="small")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.locator_params(axis="x", nbins=6)
    basis = "Informed tuning, an upper bound" if tuning.informed else "Blind tuning"
    figure.suptitle(f"{basis} (simulator: {tuning.simulator})")
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=150)
    write_bytes(path, image.getvalue())
