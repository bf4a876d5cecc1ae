"""The exact classical answer, by whichever decoder can reach it."""

from qvcompile import limits
from qvcompile.errors import LimitError
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.decoders.tree_search import tree_search
from qvcompile.trellis.decoders.viterbi import viterbi
from qvcompile.trellis.problem import Path, Problem


def classical_decoder(problem: Problem) -> str:
    """Names the decoder that `best_path` uses: Viterbi, unless the trellis is too large."""
    if not isinstance(problem, CodeProblem) or not isinstance(problem.code, ConvolutionalCode):
        return "Viterbi"
    widest = min(problem.num_states * problem.fanout, problem.num_paths)
    is_wide = widest > limits.MAX_BRANCHES_PER_STEP
    full_steps = problem.message_steps - problem.num_states.bit_length()
    return "tree search" if is_wide or widest * full_steps > limits.MAX_BRANCHES else "Viterbi"


def best_path(problem: Problem) -> Path:
    """Returns a path of least cost, with its ties."""
    if classical_decoder(problem) == "Viterbi":
        return viterbi(problem)
    assert isinstance(problem, CodeProblem)
    try:
        return tree_search(problem).path
    except LimitError as error:
        raise LimitError(f"The trellis is too large for Viterbi. {error}") from None
