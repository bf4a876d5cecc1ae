"""The Hamming, Golay, BCH and Reed–Muller codes, by names such as "bch-31-16".

The cyclic codes are systematic, with the message first and the highest power of x first. An
extended code, such as "golay-24-12", adds one last bit: the parity of all the others.
"""

import itertools
import math
import re
from collections.abc import Iterator

from qvcompile.errors import QVCompileError
from qvcompile.trellis import gf2

# Polynomials over GF(2): bit i is the term x^i. These define GF(2^m), by m.
_PRIMITIVE = {2: 0o7, 3: 0o13, 4: 0o23, 5: 0o45, 6: 0o103, 7: 0o211, 8: 0o435}
_GOLAY = 0o5343

BLOCK_EXAMPLES = ("hamming-7-4", "golay-24-12", "bch-15-7", "reed-muller-16-5")
_NAME = re.compile(r"(hamming|golay|bch|reed[-_ ]?muller|rm)(?![a-z])", re.IGNORECASE)
_DEFAULT_SIZES = {"hamming": [7, 4], "golay": [24, 12]}


def is_block_preset(name: object) -> bool:
    """Whether a name begins with one of the families."""
    return isinstance(name, str) and _NAME.match(name.strip()) is not None


def block_preset(name: str) -> list[str]:
    """Returns the rows of the generator matrix of a family's code with length n and dimension k."""
    family = re.split(r"[\W\d_]", name.strip().lower())[0]
    family = family if family in ("hamming", "golay", "bch") else "reed-muller"
    sizes = [int(size) for size in re.findall(r"\d{1,9}", name)] or _DEFAULT_SIZES.get(family)
    known = []
    if family == "reed-muller":
        for variables in range(1, max(_PRIMITIVE) + 1):
            for order in range(variables):
                dimension = sum(math.comb(variables, degree) for degree in range(order + 1))
                known.append([1 << variables, dimension])
                if sizes in (known[-1], [order, variables]):  # No code has n below k.
                    return _reed_muller(order, variables)
    else:
        for length, generator in _generators(family):
            known.append([length, length + 1 - generator.bit_length()])
            if sizes in (known[-1], [length + 1, known[-1][1]]):
                return _cyclic(length, generator, is_extended=sizes != known[-1])
    alike = [size for size in known if sizes and size[0] == sizes[0]] or known[:12]
    raise QVCompileError(
        f"There is no preset {name!r}. Name the length n, up to 256, and then the dimension k, as "
        f"in {', '.join(f'{family}-{n}-{k}' for n, k in alike)}."
    )


def _generators(family: str) -> Iterator[tuple[int, int]]:
    """Yields the length and the generator polynomial of each cyclic code of a family."""
    if family == "golay":
        yield 23, _GOLAY
        return
    for degree, primitive in _PRIMITIVE.items():
        length, powers = (1 << degree) - 1, [1]
        while len(powers) < length:
            powers.append(gf2.polynomial_remainder(powers[-1] << 1, primitive))
        # A BCH code's generator has the roots α, α², ..., and a Hamming code's just the first.
        generator, factors = 1, set()
        for exponent in range(1, 2 if family == "hamming" else length):
            if (factor := _minimal_polynomial(powers, exponent)) not in factors:
                factors.add(factor)
                yield length, (generator := gf2.polynomial_product(generator, factor))


def _minimal_polynomial(powers: list[int], exponent: int) -> int:
    """Returns the minimal polynomial of α^exponent, given the `powers` of α."""
    lower = gf2.Span()
    while lower.add(power := powers[exponent * len(lower.basis) % len(powers)]):
        pass
    return 1 << len(lower.basis) | lower.express(power)


def _cyclic(length: int, generator: int, *, is_extended: bool) -> list[str]:
    messages = [1 << power for power in reversed(range(generator.bit_length() - 1, length))]
    words = [message | gf2.polynomial_remainder(message, generator) for message in messages]
    return [f"{word:0{length}b}" + str(word.bit_count() % 2) * is_extended for word in words]


def _reed_muller(order: int, variables: int) -> list[str]:
    """Each row lists a product of variables at all points. The lowest degrees come first."""
    products = (
        sum(1 << variable for variable in chosen)
        for degree in range(order + 1)
        for chosen in itertools.combinations(range(variables), degree)
    )
    points = range(1 << variables)
    return ["".join("01"[point & mask == mask] for point in points) for mask in products]
