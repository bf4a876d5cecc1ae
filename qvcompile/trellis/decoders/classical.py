"""The exact classical answer, by whichever decoder can reach it."""

from qvcompile.errors import LimitError
from qvcompile.trellis.codes.code_problem import CodeProblem
from qvcompile.trellis.codes.convolutional import ConvolutionalCode
from qvcompile.trellis.decoders.cheapest_paths import cheapest_paths
from qvcompile.trellis.decoders.tree_search import tree_search
from qvcompile.trellis.decoders.viterbi import viterbi
from qvcompile.trellis.problem import Path, Problem


def classical_decoder(problem: Problem) -> str:
    """Names the decoder that `best_path` uses: Viterbi, unless the trellis is too large."""
    return "Viterbi" if problem.is_listable else "tree search"


def best_path(problem: Problem) -> Path:
    """Returns a path of least cost, with its ties."""
    if problem.is_listable:
        return viterbi(problem)
    try:
        if isinstance(problem, CodeProblem) and isinstance(problem.code, ConvolutionalCode):
            return tree_search(problem).path
        return cheapest_paths(problem, 1)[0]
    except LimitError as error:
        raise LimitError(f"The trellis is too large for Viterbi. {error}") from None
