"""Decodes a frame of any length, one window after another."""

import dataclasses
import math
from collections.abc import Sequence

from qvcompile.decoding.decoder import Decoder
from qvcompile.decoding.result import Decoding
from qvcompile.errors import DoesNotFitError, JobError, LimitError
from qvcompile.strategies.parts.shot_log import Progress
from qvcompile.trellis.problem import Path, Problem
from qvcompile.trellis.windows import Windows

# The window to recommend on a noisy device. For a K = 7 code, a longer window loses more to noise
# than its two-qubit gates gain, and a shorter one makes many more decoding errors. See
# docs/benchmarks.md.
NOISY_WINDOW = 20


def decode_in_windows(
    problem: Problem,
    windows: Windows,
    decoder: Decoder,
    progress: Progress | None = None,
    window_progress: Progress | None = None,
) -> Decoding:
    """Decodes each window in turn. The strategy chosen for the first is kept for the rest."""
    slider, done = windows.slider(problem), list[Decoding]()
    spent = [0, 0]

    def report(shots: int, oracle_calls: int) -> None:
        if progress is not None:
            progress(spent[0] + shots, spent[1] + oracle_calls)

    while slider.done < slider.total:
        if decoder.hardware.log is not None:
            decoder.hardware.log.window = slider.done
        try:
            done.append(found := decoder.decode(slider.window(), report))
        except JobError as error:
            error.partial = _joined(problem, slider.path(), done, windows.stride) if done else None
            error.args = (f"{error} {len(done)} of {slider.total} windows are in `partial`.",)
            raise
        except DoesNotFitError as error:
            raise with_window_advice(error, problem, decoder, windows.size) from None
        slider.keep(found.path)
        decoder = dataclasses.replace(decoder, strategy=found.strategy)
        spent = [spent[0] + found.shots, spent[1] + found.oracle_calls]
        if window_progress is not None:
            window_progress(slider.done, slider.total)
    return done[0] if slider.total == 1 else _joined(problem, slider.path(), done, windows.stride)


def with_window_advice(
    error: DoesNotFitError, problem: Problem, decoder: Decoder, size: int | None = None
) -> DoesNotFitError:
    """Extends the error for a frame or window that does not fit by a window size that does."""
    room, size = decoder.hardware.target.num_qubits or 0, size or problem.steps
    needed, size = error.needed, size if Windows.apply_to(problem) else 0
    while (size := min(size - 1, math.ceil(size * room / max(needed, room)))) > 0:
        window = Windows(size, size).slider(problem).window()
        try:
            plan = min(decoder.plans(window), key=lambda plan: len(plan.strategy.oracle.options))
            decoder.hardware.programs.unrouted(window, plan.run)
        except (DoesNotFitError, LimitError) as refusal:
            needed = getattr(refusal, "needed", 2 * room)
            continue
        advice = f"Windows of {size} steps fit: give --window {size} (in Python, window=) or less."
        if size > NOISY_WINDOW and decoder.hardware.target.rates is not None:
            advice += f" Against noise and the service's limits, use --window {NOISY_WINDOW}."
        return DoesNotFitError(f"{error} {advice}", error.needed)
    return error


def _joined(problem: Problem, path: Path, windows: Sequence[Decoding], stride: int) -> Decoding:
    why_not = next((found.why_not for found in windows if found.why_not), None)
    waits = [found.shots_per_hit for found in windows if found.shots_per_hit]
    return Decoding(
        problem,
        path,
        windows[0].strategy,
        "; ".join(dict.fromkeys(found.simulator for found in windows)),
        sum(found.shots for found in windows),
        sum(found.oracle_calls for found in windows),
        sum(found.discarded for found in windows),
        precision=max(found.precision for found in windows),
        jobs=sum(found.jobs for found in windows),
        runnable=windows[0].runnable and why_not is None,
        why_not=why_not,
        windows=tuple(windows),
        stride=stride,
        crossover=windows[0].crossover,
        sharpness=windows[0].sharpness,
        shots_per_hit=sum(waits) if len(waits) == len(windows) else None,
    )
