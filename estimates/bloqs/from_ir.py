"""From IR operations to bloqs."""

import collections
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import attrs
from qualtran.bloqs.basic_gates import GlobalPhase

from qvcompile.errors import QVCompileError
from qvcompile.estimates.bloqs.core.interop import generalize
from qvcompile.estimates.bloqs.core.stage import (
    Stage,
    Step,
    ThresholdOracle,
    ThresholdOracleViaHammingWeight,
)
from qvcompile.estimates.bloqs.core.style import FEWEST_COUNTED_TERMS, Bloqs, Style, reflection
from qvcompile.estimates.bloqs.parts.addresses import Addresses
from qvcompile.estimates.bloqs.parts.draws import DrawParities, drawn_qubits
from qvcompile.estimates.bloqs.parts.gates import PhaseOnZero, Rotation, Superpose
from qvcompile.estimates.bloqs.parts.parities import (
    AddParities,
    CountParities,
    Parities,
    ParityPhases,
)
from qvcompile.estimates.bloqs.parts.prepare import (
    PrepareAmplitudes,
    PrepareViaTwoLevels,
    Relabel,
    Row,
)
from qvcompile.estimates.bloqs.parts.tables import AddLookup, Lookup, TablePhases
from qvcompile.estimates.bloqs.parts.words import TableDraw
from qvcompile.ir import operations as ops
from qvcompile.ir.program import Program
from qvcompile.trellis.linear_form import merged_parities


@dataclass(frozen=True)
class Converter:
    """Turns the operations of one program into bloqs.

    Attributes:
        width: The program's qubits.
        style: Which constructions to use.
        with_data: Without data, like steps are equal bloqs, which Qualtran counts only once.
        is_hard: Whether all received bits weigh the same, so that parities can be
            counted. By default the weights tell.
    """

    width: int
    style: Style = Style()  # noqa: RUF009
    with_data: bool = True
    is_hard: bool | None = None

    def parts(self, program: Program) -> Bloqs:
        """Splits a program around its first loop, whose body is an oracle and a reflection."""
        body = program.body
        loops = [index for index, step in enumerate(body) if isinstance(step, ops.Repeat)]
        first, last = (loops[0], loops[-1]) if loops else (len(body), len(body))
        loop = body[first] if loops else None
        inside = loop.body if isinstance(loop, ops.Repeat) else ()
        return Bloqs(
            preparation=self.stage("Preparation", body[:first]),
            oracle=self.stage("Oracle", inside[:-1]),
            reflection=self.stage("Reflection", inside[-1:]),
            clearing=self.stage("Clearing", body[last + 1 :]),
        )

    def stage(self, name: str, operations: Iterable[ops.Operation]) -> Stage:
        """Returns the bloq of some operations. A measurement is left out."""
        steps = [step for operation in operations for step in self._steps(operation)]
        return Stage(name, self.width, steps, self.style.gradient_bits)

    def _steps(self, operation: ops.Operation) -> Iterator[Step]:
        match operation:
            case ops.Superpose(register):
                yield Step(Superpose(register.size), register.indices)
            case ops.Prepare():
                yield from self._prepare(operation)
            case ops.DrawParities(register, draws):
                drawn = DrawParities.of(draws, self.with_data, self.style.cheap_angles)
                yield Step(drawn, register.indices)
            case ops.Lookup(controls, target, entries):
                lookup = self._lookup(_size(controls), target.size, dict(entries))
                yield Step(lookup, _qubits(*controls, target))
            case ops.PhaseOracle(costs, omega):
                for cost in costs:
                    yield from self._phases(cost, omega)
            case ops.ThresholdOracle():
                yield self._threshold(operation)
            case ops.Reflect((ops.DrawParities(register, draws) as loading,), _, angle, int(bits)):
                prepared = self.stage("Preparation", [loading])
                yield prepared.adjoint().whole()
                for qubit in drawn_qubits(draws)[-bits:]:
                    yield Step(Rotation("z", -angle), (register.start + qubit,))
                yield from (prepared.whole(), *self._global_phase(bits * angle))
            case ops.Reflect(preparation, registers, angle):
                on_zero = PhaseOnZero(_size(registers), angle)
                prepared = self.stage("Preparation", preparation)
                yield from reflection(prepared, on_zero, _qubits(*registers)).steps
                yield from self._global_phase(math.pi)
            case ops.Repeat(count, body):
                yield self.stage("Iteration", body).whole(count)
            case ops.Measure():
                pass
            case _:
                raise QVCompileError(
                    f"{type(operation).__name__} has no bloq. Convert the IR before it is lowered."
                )

    def _prepare(self, operation: ops.Prepare) -> Iterator[Step]:
        controls, targets = _qubits(*operation.controls), _qubits(*operation.targets)
        rows = {address: tuple(sorted(row)) for address, row in sorted(operation.rows)}
        if all(row[-1][0] == 0 for row in rows.values()):
            return
        if self.style.paper:
            addresses, branches = self._addresses(len(controls), rows), sum(map(len, rows.values()))
            bloq = PrepareViaTwoLevels(addresses, len(targets), branches, self._data(rows.values()))
            yield Step(bloq, controls + targets)
            return
        heralds = _size([register for register in operation.targets if register.role == "herald"])
        unheralded = 1 << len(targets) - heralds
        fanout = max(sum(value < unheralded for value, _ in row) for row in rows.values())
        bits = (fanout - 1).bit_length() + heralds
        if all(row[-1][0] < 1 << bits for row in rows.values()):
            yield from self._amplitudes(controls, targets[:bits], rows)
        elif bits == 0:
            words = {address: row[0][0] for address, row in rows.items()}
            yield Step(self._lookup(len(controls), len(targets), words), controls + targets)
        else:
            numbered = {a: tuple(enumerate(size for _, size in row)) for a, row in rows.items()}
            yield from self._amplitudes(controls, targets[:bits], numbered)
            yield Step(self._relabel(len(controls), len(targets), bits, rows), controls + targets)

    def _amplitudes(
        self, controls: tuple[int, ...], targets: tuple[int, ...], rows: Mapping[int, Row]
    ) -> Iterator[Step]:
        distinct = {tuple((value, round(size, 12)) for value, size in row) for row in rows.values()}
        if len(distinct) == 1:
            controls, rows = (), {0: next(iter(rows.values()))}
            sizes = [size for _, size in distinct.pop()]
            if sizes == sizes[:1] * 2 ** len(targets):
                yield Step(Superpose(len(targets)), targets)
                return
        addresses, bits = self._addresses(len(controls), rows), len(targets)
        bloq = PrepareAmplitudes(addresses, bits, self.style.gradient_bits, rows.values())
        strip = (lambda bloq: bloq) if self.with_data else generalize
        if not self.style.cheap_angles:
            yield Step(strip(bloq), controls + targets)
            return
        for done in range(bits):
            level = bloq.level(done)
            cheap = TableDraw.of(level.addresses, level.angles or ())
            yield Step(
                strip(cheap or level), (*targets[bits - done :], *controls, targets[-1 - done])
            )

    def _relabel(self, controls: int, targets: int, bits: int, rows: Mapping[int, Row]) -> Relabel:
        branches = [(a, n, value) for a, row in rows.items() for n, (value, _) in enumerate(row)]
        return Relabel(
            self._lookup(controls + bits, targets, {a << bits | n: v for a, n, v in branches}),
            self._lookup(controls + targets, bits, {a << targets | v: n for a, n, v in branches}),
        )

    def _phases(self, cost: ops.Cost, omega: Any) -> Iterator[Step]:
        if isinstance(cost, ops.TableCost):
            if len(cost.entries) == 1:
                yield from self._global_phase(omega * cost.entries[0][1])
                return
            addresses = self._addresses(_size(cost.registers), dict(cost.entries))
            angles = self._data(omega * value for _, value in sorted(cost.entries))
            bloq = self.style.table_phases(TablePhases(addresses, angles))
            yield Step(bloq, _qubits(*cost.registers))
            return
        listed = cost.terms
        # Counting a parity twice is cheaper than giving it a rotation of its own.
        is_counted = self.style.hamming_weight and self._is_hard(listed)
        terms, constant = _positive_terms((_in_units if is_counted else _merged)(listed))
        yield from self._global_phase(omega * constant)
        groups = collections.defaultdict(list)
        repeats = collections.Counter(weight for _, _, weight in terms)
        for mask, flip, weight in terms:
            is_shared = self.style.hamming_weight and repeats[weight] >= FEWEST_COUNTED_TERMS
            groups[weight if is_shared else None].append((mask, flip, omega * weight))
        for shared, group in groups.items():
            build = ParityPhases if shared is None else self.style.equal_phases
            yield Step(build(self._parities(cost.register, group)), cost.register.indices)

    def _threshold(self, oracle: ops.ThresholdOracle) -> Step:
        tables, sums, floor, is_hard = [], [], 0, False
        for cost in oracle.costs:
            if isinstance(cost, ops.TableCost):
                units = {a: round(value / oracle.resolution) for a, value in cost.entries}
                floor += (least := min(units.values()))
                if len(units) > 1:
                    tables.append((cost.registers, {a: u - least for a, u in units.items()}))
            else:
                rounded = [(mask, round(w / oracle.resolution)) for mask, w in cost.terms]
                is_hard = self._is_hard(rounded)
                terms, constant = _positive_terms((_in_units if is_hard else _merged)(rounded))
                floor += constant
                sums += [(cost.register, terms)] if terms else []
        threshold = math.ceil(oracle.threshold / oracle.resolution - 1e-9) - floor
        weights = [weight for _, terms in sums for _, _, weight in terms]
        if is_hard and not tables and len(sums) == 1:
            (register, terms), threshold = sums[0], -(-threshold // weights[0])
            if len(terms) > 1:
                counter = CountParities(self._parities(register, terms))
                return Step(ThresholdOracleViaHammingWeight(counter, threshold), register.indices)
            sums, weights = [(register, [(*terms[0][:2], 1)])], [1]
        span = sum(weights) + sum(max(units.values()) for _, units in tables)
        bits = max(span, 1).bit_length() + 1
        additions = [
            *(Step(AddLookup(self._lookup(_size(r), bits, u)), _qubits(*r)) for r, u in tables),
            *(Step(AddParities(self._parities(r, terms), bits), r.indices) for r, terms in sums),
        ]
        return Step(ThresholdOracle(self.width, additions, bits, threshold), range(self.width))

    def _is_hard(self, terms: Iterable[tuple[int, Any]]) -> bool:
        if self.is_hard is not None:
            return self.is_hard
        return len({abs(weight) for mask, weight in terms if mask and weight != 0}) == 1

    def _parities(self, register: ops.Register, terms: Sequence[Any]) -> Parities:
        return Parities(register.size, len(terms), self._data(terms))

    def _lookup(self, address_bits: int, bits: int, words: Mapping[int, int]) -> Lookup:
        listed = self._data(words[address] for address in sorted(words))
        return Lookup(self._addresses(address_bits, words), bits, listed)

    def _addresses(self, bits: int, listed: Iterable[int]) -> Addresses:
        addresses = Addresses.of(bits, listed, self.style.paper, self.style.qroam)
        return addresses if self.with_data else attrs.evolve(addresses, listed=None)

    def _global_phase(self, radians: Any) -> Iterator[Step]:
        """Yields a global phase. It costs nothing, but matters if the bloq is controlled."""
        if self.with_data and radians != 0:
            yield Step(GlobalPhase(exponent=radians / math.pi), ())

    def _data(self, values: Iterable[Any]) -> tuple[Any, ...] | None:
        return tuple(values) if self.with_data else None


def _merged(terms: Iterable[tuple[int, Any]]) -> list[tuple[int, Any]]:
    return list(merged_parities(terms).items())


def _in_units(terms: Iterable[tuple[int, Any]]) -> list[tuple[int, Any]]:
    """Splits terms into copies of equal weight: weights 1 and 2 become 1, 1 and 1."""
    live = [(mask, weight) for mask, weight in terms if mask and weight != 0]
    sizes = {abs(weight) for _, weight in live}
    if len(sizes) < 2:
        return live
    least = min(sizes)
    parts = math.lcm(*(Fraction(size / least).limit_denominator(999).denominator for size in sizes))
    unit = type(least)(least / parts)
    return [(m, unit if w > 0 else -unit) for m, w in live for _ in range(round(abs(w) / unit))]


def _positive_terms(terms: Iterable[tuple[int, Any]]) -> tuple[list[tuple[int, bool, Any]], Any]:
    """Rewrites −w·p as w·(1 − p) − w. Returns the (mask, flip, weight) terms and the constant."""
    live = [(mask, weight) for mask, weight in terms if mask and weight != 0]
    constant = sum(weight for _, weight in live if weight < 0)
    return [(mask, bool(weight < 0), abs(weight)) for mask, weight in live], constant


def _qubits(*registers: ops.Register) -> tuple[int, ...]:
    return tuple(ops.indices_of(registers))


def _size(registers: Sequence[ops.Register]) -> int:
    return sum(register.size for register in registers)
