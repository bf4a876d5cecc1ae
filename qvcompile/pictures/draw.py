"""The one entry point to the pictures."""

import contextlib
import os
from typing import TYPE_CHECKING, Any, cast

from qvcompile.decoding.result import Decoding
from qvcompile.errors import LimitError, QVCompileError, unknown_name
from qvcompile.files.formats.results import image_format, new_figure, save_figure
from qvcompile.options import COMPILING, STRATEGY_ONLY, explains
from qvcompile.trellis.decoders.classical import best_path
from qvcompile.trellis.problem import Problem, check_problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from qvcompile.compiler.compiled import CompiledProgram
    from qvcompile.simulation.simulate import Simulation

FIGURES = ("trellis", "layout", "circuit", "shots")


@explains(COMPILING)
def draw(
    subject: "Problem | CompiledProgram | Simulation | Decoding",
    figure: str = "trellis",
    path: str | os.PathLike[str] | None = None,
    *,
    axes: "Axes | None" = None,
    strategy: str | None = None,
    shots: int | None = None,
    noise: bool = False,
    **options: Any,
) -> "Figure":
    """Draws one picture of a problem, of its circuit or of its shots.

    A problem is compiled, and a program simulated, if the picture needs that. A large picture is
    abridged, and its title says how.

    Args:
        subject: A problem, or what `compile`, `simulate` or `decode` returned.
        figure: "trellis" shows the states and branches, with a best path. "layout" shows the qubits
            and couplers in use on the device. "circuit" shows the gates, stage by stage. "shots"
            shows how often each path was measured, beside the ideal chances and the controls.
        path: A .png, .svg or .pdf file to write the picture to.
        axes: Matplotlib axes to draw on, for a figure of several panels. By default a new figure
            is made, of a size that suits the picture.
        strategy: As in `compile_strategy`. By default the run is the one that `compile` makes.
        shots: How many shots to take for the figure "shots". Default: 1,000.
        noise: Whether those shots suffer the device's noise.
        **options: How to compile a problem: any of those below.

    Returns:
        The Matplotlib figure, which Jupyter displays.

    Raises:
        QVCompileError: If an argument is invalid or does not apply to the subject.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "11 11 00 10")
        >>> figure = qvcompile.draw(problem, "trellis", "trellis.png")
    """
    if figure not in FIGURES:
        raise unknown_name("figure", figure, FIGURES)
    if unknown := options.keys() - COMPILING.keys():
        raise unknown_name("option", min(unknown), COMPILING)
    if strategy is None and (stray := options.keys() & STRATEGY_ONLY.keys()):
        raise QVCompileError(f"{min(stray)} needs a strategy.")
    if path is not None:
        image_format(path)
    if figure != "shots" and (noise or shots is not None):
        raise QVCompileError("shots and noise apply only to the figure 'shots'.")
    own = new_figure(6, 6).subplots() if axes is None else axes
    if figure == "trellis":
        size = _trellis(own, subject)
    else:
        given = options if strategy is None else {"strategy": strategy, **options}
        size = _of_circuit(own, figure, subject, given, shots, noise)
    whole: Any = own.figure.figure  # The axes may lie in a subfigure.
    if axes is None:
        whole.set_size_inches(size)
    if path is not None:
        save_figure(whole, path)
    return cast("Figure", whole)


def _trellis(axes: "Axes", subject: Any) -> tuple[float, float]:
    from qvcompile.pictures.trellis import draw_trellis

    problem = getattr(getattr(subject, "compiled", subject), "problem", subject)
    check_problem(problem)
    if not isinstance(subject, Decoding):
        return draw_trellis(axes, problem, {"Best path": best_path(problem)})
    paths = {"Decoded path": subject.path}
    with contextlib.suppress(LimitError):  # No classical decoder may be able to check it.
        paths |= {} if subject.agrees else {"Best path": subject.classical}
    return draw_trellis(axes, problem, paths)


def _of_circuit(
    axes: "Axes", figure: str, subject: Any, options: dict[str, Any], shots: int | None, noise: bool
) -> tuple[float, float]:
    from qvcompile.compiler.compile import compile, compile_strategy
    from qvcompile.compiler.compiled import check_compiled
    from qvcompile.estimates.report.diagrams import LAYOUT_SIZE, draw_layout
    from qvcompile.pictures.circuit import draw_circuit
    from qvcompile.pictures.shots import draw_shots
    from qvcompile.simulation.simulate import DEFAULT_SHOTS, Simulation, simulate

    if isinstance(subject, Decoding):
        raise QVCompileError(
            "A decode keeps no circuit, so only its trellis can be drawn. Draw its problem "
            f"instead, as in draw(found.problem, {figure!r}, strategy='guided', device='willow')."
        )
    if isinstance(subject, Problem):
        compiled = (compile_strategy if "strategy" in options else compile)(subject, **options)
    else:
        compiled = subject.compiled if isinstance(subject, Simulation) else subject
        check_compiled(compiled)
        if fixed := options.keys() - {"seed"}:
            raise QVCompileError(f"The circuit is already compiled, so {min(fixed)} cannot change.")
    if figure == "layout":
        draw_layout(axes, compiled, f"{compiled.counts.qubits} qubits")
        return LAYOUT_SIZE
    if figure == "circuit":
        return draw_circuit(axes, compiled)
    if not isinstance(subject, Simulation) or noise or shots is not None:
        wanted = DEFAULT_SHOTS if shots is None else shots
        subject = simulate(compiled, shots=wanted, noise=noise, seed=options.get("seed", 0))
    return draw_shots(axes, subject)
