"""A frame as the windows in which it is decoded."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from qvcompile.estimates.workloads.workload import Workload
from qvcompile.trellis.codes.code import UNKNOWN
from qvcompile.trellis.codes.code_problem import with_word
from qvcompile.trellis.codes.foreign_codes import reframed
from qvcompile.trellis.windows import Windows


@dataclass(frozen=True)
class Cut:
    """The two kinds of window in a frame. For a frame that is decoded whole, both are the frame.

    Attributes:
        count: The windows in all.
        usual: One that starts from a known state, and has no tail.
        outer: The one that has the frame's own start and tail.
    """

    count: int
    usual: Workload
    outer: Workload

    @classmethod
    def of(cls, frame: Workload, windows: Windows | None) -> "Cut":
        if windows is not None and frame.own is not None:
            windows.check(frame.own)
        if windows is None or (count := windows.count(frame.steps - frame.tail_steps)) == 1:
            return cls(1, frame, frame)
        if (word := frame.word) is None:
            window = dataclasses.replace(frame, steps=windows.size)
            return cls(count, window, window)
        outer = word.code
        if outer.termination == "tail-biting":
            count = windows.slider(frame.problem).total
            outer = reframed(outer, termination="truncated", initial_state=UNKNOWN)
        workloads = []
        for code in (reframed(outer, termination="truncated", initial_state=0), outer):
            steps = windows.size + code.tail_steps
            llr = np.resize(word.llr, code.num_sent(steps))
            workloads.append(Workload.of(with_word(code, llr, steps, word.is_soft)))
        return cls(count, *workloads)

    def total(self, usual: int, outer: int) -> int:
        """Adds up a count that is known for each kind of window."""
        return (self.count - 1) * usual + outer
