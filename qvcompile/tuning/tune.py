"""Chooses ω, the iterations and the reflection's angle for a run of the phase oracle."""

import dataclasses
import functools
import math
import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qvcompile import limits
from qvcompile.decoding.hardware import Hardware
from qvcompile.display import short_repr
from qvcompile.errors import LimitError, QVCompileError, unknown_name, whole_number
from qvcompile.files.formats.results import new_figure, save_figure
from qvcompile.ir.schedule import Schedule
from qvcompile.options import COMPILING, RunOptions, explains
from qvcompile.strategies.guided_phase import GUIDED_PHASE, pilot_of
from qvcompile.strategies.parts.fidelity import Fidelity
from qvcompile.strategies.parts.pilots import training_frames
from qvcompile.strategies.parts.preparations import Equal, Heralded
from qvcompile.strategies.parts.prior import Prior
from qvcompile.strategies.parts.runs import NO_ITERATIONS, PhaseRun
from qvcompile.strategies.parts.strategy import refuse_options
from qvcompile.trellis.arrays import Floats
from qvcompile.trellis.problem import Problem, check_problem
from qvcompile.tuning import angle_search
from qvcompile.tuning.landscape import Landscape
from qvcompile.tuning.rounds import RoundsLandscape, Survival

if TYPE_CHECKING:
    from qvcompile.targets.resolve import CalibrationLike, DeviceLike

_CURVE_POINTS = 240
_ONE_ANGLE = "Tuning starts from one reflection_angle, not from a list."


@short_repr
@dataclass(frozen=True, eq=False)
class Tuning:
    """The best settings found. `iterations`, `omega` and `reflection_angle` go to `compile`.

    Attributes:
        iterations: The length of the run.
        omega: One ω, or one per iteration.
        reflection_angle: One angle, or one per iteration.
        informed: Whether the tuning used the costs of the received word's own paths. If so, the
            figures are an upper bound for study, which no decoder can count on.
        frames: How many frames the figures are the mean of.
        success: The chance that an ideal run measures a best path.
        noisy_success: The same under the device's noise, modelled. None without a device.
        simulator: What computed the figures.
        reflection: With a `strategy`, "whole" or "local". Successes are then geometric means.
        reflected_bits: How many of the frame's last bits a local reflection acts on.

    Example:
        >>> problem = qvcompile.CodeProblem("5,7", "00" * 4)
        >>> best = qvcompile.tune(problem, iterations=3)
        >>> qvcompile.compile(problem, iterations=best.iterations, omega=best.omega).iterations
        3
    """

    iterations: int
    omega: float | tuple[float, ...]
    reflection_angle: float | tuple[float, ...]
    informed: bool
    frames: int
    success: float
    noisy_success: float | None
    simulator: str
    _landscape: Landscape | RoundsLandscape = field(repr=False)
    _fidelity: Fidelity = field(repr=False)
    _constant: Schedule = field(repr=False)
    reflection: str | None = None
    reflected_bits: int | None = None

    @functools.cached_property
    def by_omega(self) -> list[tuple[float, float]]:
        """(ω, ideal success) around the best single ω, at these iterations."""
        centre, angle = float(self._constant.omega[0]), self._constant.angle[0]
        reach = abs(centre or 1.0) * min(1.0, 12 / (self.iterations or 1))
        points = _CURVE_POINTS if self.iterations < 2048 else _CURVE_POINTS // 4
        omegas = centre + np.linspace(-reach, reach, points + 1)
        success = self._landscape.success(omegas, [self.iterations], angle)[:, 0]
        return list(zip(omegas.tolist(), success.tolist(), strict=True))

    @functools.cached_property
    def by_iterations(self) -> list[tuple[int, float, float | None]]:
        """(iterations, ideal success, modelled noisy success) at the best single ω."""
        lengths = angle_search.run_lengths(2 * self.iterations + 4)
        omega, angle = np.array(self._constant.omega), self._constant.angle[0]
        (ideal,) = self._landscape.success(omega, lengths, angle)
        noisy = self._fidelity.applied(ideal, lengths, ideal[0]).tolist()
        if self.noisy_success is None:
            noisy = [None] * len(lengths)
        return list(zip(lengths, ideal.tolist(), noisy, strict=True))

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draws success against ω and against iterations.

        Args:
            path: The file to write: .png, .svg or .pdf.
        """
        figure = new_figure(9.5, 3.8)
        left, right = figure.subplots(1, 2, sharey=True)
        left.plot(*zip(*self.by_omega, strict=True))
        left.set(xlabel=f"ω, at {self.iterations:,} iterations", ylabel="Success of one shot")
        lengths, ideal, noisy = zip(*self.by_iterations, strict=True)
        right.plot(lengths, ideal, ".-", label="ideal")
        is_constant = isinstance(self.omega, float) and isinstance(self.reflection_angle, float)
        if is_constant:
            left.plot(self.omega, self.success, "k*", markersize=10)
        chosen = self.success
        if self.noisy_success is not None:
            right.plot(lengths, noisy, ".-", label="under noise (modelled)")
            chosen = self.noisy_success
        name = "chosen" if is_constant else "chosen, with angles per iteration"
        right.plot(self.iterations, chosen, "k*", markersize=10, label=name)
        right.set(xlabel="Iterations, at the best single ω", ylim=(0, None))
        right.locator_params(axis="x", integer=True)
        right.legend(frameon=False, fontsize="small")
        for axes in (left, right):
            axes.grid(alpha=0.3)
            axes.locator_params(axis="x", nbins=6)
        basis = "Informed tuning, an upper bound" if self.informed else "Blind tuning"
        figure.suptitle(f"{basis} (simulator: {self.simulator})")
        save_figure(figure, path)


@explains(COMPILING)
def tune(
    problem: Problem,
    *,
    informed: bool = False,
    iterations: int | None = None,
    per_iteration: bool = False,
    reflection_angle: float = math.pi,
    free_reflection: bool = False,
    crossover: float | None = None,
    preload: bool = False,
    device: "DeviceLike" = None,
    gateset: str | None = None,
    avoid: Iterable[Hashable] = (),
    calibration: "CalibrationLike" = None,
    seed: int = 0,
    strategy: str | None = None,
    reflection: str | None = None,
    reflected_bits: int | None = None,
) -> Tuning:
    """Finds the settings with which one run of the phase oracle most often measures a best path.

    Args:
        problem: What to tune for.
        informed: Whether to tune on the costs of the received word's own paths, which reveals the
            best cost and is more work than decoding. By default tuning is blind: it uses frames
            drawn from the code and channel, or from the model.
        iterations: Fixes the length of the run.
        per_iteration: Whether each iteration gets its own angles.
        reflection_angle: The reflection's angle.
        free_reflection: Whether to tune that angle too.
        crossover: The bit error rate behind hard decisions. By default, blind tuning expects no
            errors.
        preload: Whether the run starts with the paths' probabilities in their amplitudes.
        device: A calibrated device. The iterations are then those that do best under its noise.
        seed: Fixes the frames that are drawn, and the search.
        strategy: With "guided-phase", returns the blind choice that this strategy makes: the
            rounds, the reflection, ω, and the reflection's angle unless one other than π is given.

    Returns:
        The iterations and angles to give to `compile`, with their success.

    Raises:
        QVCompileError: If an argument is invalid, or the problem is too large to tune.

    Example:
        >>> tuning = qvcompile.tune(qvcompile.CodeProblem("5,7", "00" * 8))
        >>> tuning.iterations, round(tuning.omega, 2)
        (13, 0.39)
    """
    check_problem(problem)
    rng = np.random.default_rng(whole_number("seed", seed))
    hardware = Hardware(device, gateset, avoid, calibration)
    if strategy is not None:
        if strategy != GUIDED_PHASE.name:
            raise unknown_name("strategy to tune", strategy, [GUIDED_PHASE.name])
        flags = {"informed": informed, "per_iteration": per_iteration, "preload": preload}
        refuse_options(repr(strategy), *(name for name, is_set in flags.items() if is_set))
        if np.ndim(reflection_angle):
            raise QVCompileError(_ONE_ANGLE)
        angle_given = None if reflection_angle == math.pi else reflection_angle
        given = RunOptions.from_arguments(locals(), reflection_angle=angle_given)
        return _tuned_rounds(problem, given, hardware)
    if reflection is not None or reflected_bits is not None:
        raise QVCompileError(f"Only the strategy {GUIDED_PHASE.name!r} has a choice of reflection.")
    prior = Prior.of(problem, crossover, Heralded if preload else Equal)
    start = Schedule.blind(problem, iterations, None, reflection_angle)
    if len(start.angle) != 1:
        raise QVCompileError(_ONE_ANGLE)
    angle = start.angle[0]
    # The first peak of an imperfect resonance comes a little after Grover's.
    most = start.iterations if iterations is not None else prior.full_iterations(angle) * 5 // 4 + 1
    fidelity = _device_fidelity(problem, PhaseRun(start, prior.preparation), hardware)
    if iterations is None and fidelity is not None:
        most = fidelity.useful_iterations(most)
    _check_length(most, per_iteration or free_reflection)

    frames = [problem] if informed else training_frames(problem, crossover, rng)
    landscape = Landscape.of(frames, prior.preparation, prior.mean_cost - prior.cost_floor)
    model = fidelity or Fidelity()
    omega, length = angle_search.best_constant(
        landscape, most, angle, model, exactly=iterations is not None
    )
    guessing, success = landscape.success(np.array([omega]), [0, length], angle)[0].tolist()
    omegas, angles = np.array([omega]), np.array([angle])
    if length and (per_iteration or free_reflection):
        omegas, angles = angle_search.best_angles(
            landscape,
            (omegas.repeat(length), angles.repeat(length)),
            rng,
            per_iteration=per_iteration,
            free_reflection=free_reflection,
        )
        success = landscape.gradient(omegas, angles)[0]
        if not per_iteration:
            omega, angle = float(omegas[0]), float(angles[0])
    (noisy,) = model.applied(np.array([success]), [length], guessing).tolist()
    return Tuning(
        length,
        _one_or_each(omegas),
        _one_or_each(angles),
        informed,
        len(frames),
        success,
        None if fidelity is None else noisy,
        landscape.simulator,
        landscape,
        model,
        Schedule(length, (omega,), (angle,)),
    )


def _tuned_rounds(problem: Problem, given: RunOptions, hardware: Hardware) -> Tuning:
    loss = functools.partial(hardware.programs.loss, problem) if _is_noisy(hardware) else None
    plan = GUIDED_PHASE.plan(problem, given, loss)
    # If no round pays, the curves show what one would have done.
    one = dataclasses.replace(given, iterations=1)
    shown = plan.run if plan.run.iterations else GUIDED_PHASE.plan(problem, one, loss).run
    assert isinstance(shown, PhaseRun)
    schedule, loading = shown.schedule, PhaseRun(NO_ITERATIONS, shown.preparation)
    whole, pilot = (pilot_of(problem, plan, bits) for bits in (None, schedule.local_bits))
    landscape = RoundsLandscape(pilot, whole.log_success(NO_ITERATIONS), schedule.local_bits)
    model = (
        Fidelity()
        if loss is None
        else Survival.of_losses(loss(loading), loss(shown), shown.iterations)
    )
    rounds, omega, angle = plan.run.iterations, float(schedule.omega[0]), schedule.angle[0]
    (success,) = landscape.success(np.array([omega]), [rounds], angle)
    return Tuning(
        rounds,
        omega,
        angle,
        False,
        len(pilot.costs),
        float(success[0]),
        None if loss is None else float(model.applied(success, [rounds], 0.0)[0]),
        "guided rounds, modelled",
        landscape,
        model,
        schedule,
        "local" if schedule.local_bits else "whole",
        schedule.local_bits,
    )


def _one_or_each(values: Floats) -> float | tuple[float, ...]:
    return float(values[0]) if np.all(values == values[0]) else tuple(values.tolist())


def _check_length(iterations: int, by_gradient: bool) -> None:
    limit = limits.MAX_TUNED_ANGLES if by_gradient else limits.MAX_TUNED_ITERATIONS
    if iterations > limit:
        what = "Per-iteration and reflection angles are" if by_gradient else "ω is"
        raise LimitError(
            f"{what} tuned for runs of up to {limit:,} iterations, and this one has about "
            f"2^{math.log2(iterations):.1f}. Give fewer iterations or a shorter frame, or decode "
            f"with the strategy {limits.FOR_LONG_FRAMES}, which needs no tuning."
        )


def _is_noisy(hardware: Hardware) -> bool:
    """Whether a device is given. One without error rates is refused."""
    if hardware.device is None and not hardware.avoid and hardware.calibration is None:
        return False
    if not (target := hardware.target).is_calibrated:
        raise QVCompileError(
            f"There are no error rates for {target.gateset} on {target.name}. Use willow, "
            "weber or rainbow with its default gate set, or give a calibration."
        )
    return True


def _device_fidelity(problem: Problem, run: PhaseRun, hardware: Hardware) -> Fidelity | None:
    if not _is_noisy(hardware):
        return None
    from qvcompile.compiler.compile import compile_run

    target, options = hardware.target, hardware.options
    compiled = functools.partial(compile_run, problem, target=target, options=options)
    return Fidelity.of(lambda short: compiled(short).estimated_fidelity or 0.0, run)
