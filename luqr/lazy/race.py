"""The race for the best bound. This is the only code that acts on a lower end, and it never returns one as a bound.

The norms of a large matrix are costly. So it is always the bound with the least lower end that gets the next step,
and a norm is closed only for a bound that may still win.
"""

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from itertools import count
from typing import NamedTuple

from luqr.arithmetic.arrays.balls import Ball, ball, upper_end
from luqr.arithmetic.brackets.lanczos import Narrowing, finished
from luqr.arithmetic.kinds.interface import Arithmetic, Found, Target
from luqr.lazy.formula import At, Inequality, Probe, Real, Work
from luqr.support.caching import Memo
from luqr.support.progress import track

Option = tuple[Inequality, Real]  # a bound, after its condition
_TIE = 1 + 1e-5
_WORTH_THE_WORK = 1 + 1e-4


class NormInSteps:
    """A 2-norm that can be left unfinished, with the lower ends that its steps have given."""

    def __init__(self, arithmetic: Arithmetic, target: Target) -> None:
        self._arithmetic = arithmetic
        self._target = target
        self._found: Found | None = None
        self._paused: tuple[Narrowing[Found], list[float]] | None = None

    def upper(self, at: At) -> Ball:
        """Its upper end, after all the steps that are left."""
        if self._found is None:
            self._found = self._arithmetic.run(self._finish)
        at.remarks.update(self._found.remarks)
        return self._found.upper

    def lower(self, probe: Probe) -> Ball:
        """The least that `upper` can turn out to be."""
        if self._found is not None:
            return self._found.upper
        ends = self._paused[1] if self._paused else []
        probe.pending[self] = Work(lambda: self._arithmetic.run(self._step), len(ends))
        return ball(max(ends, default=0))

    def _resumed(self) -> tuple[Narrowing[Found], list[float]] | None:
        """The steps are taken out while they run, since an interruption ends a generator."""
        paused, self._paused = self._paused, None
        return paused

    def _finish(self) -> Found:
        paused = self._resumed()
        return finished(paused[0]) if paused else self._arithmetic.norm2(self._target)

    def _step(self) -> None:
        steps, ends = self._resumed() or (self._arithmetic.narrowing(self._target), [])
        try:
            self._paused = steps, [*ends, next(steps)]
        except StopIteration as end:
            self._found = end.value


def in_one_step(text: str, memo: Memo, key: Hashable, compute: Callable[[], Ball]) -> Real:
    """A number that is computed all at once, and is then kept under the key."""

    def value() -> Ball:
        return memo.once(key, compute)

    def lower(probe: Probe) -> Ball:
        if key in memo:
            return value()
        probe.pending[memo, key] = Work(value)
        return ball(0)

    return Real(text, lambda at: value(), lower)


def _advance(pending: dict[Hashable, Work]) -> None:
    """Take a step on the norm that has had the fewest, since the first steps tell the most."""
    min(pending.values(), key=lambda work: work.done).step()


def survives(condition: Inequality, size: Ball) -> bool:
    """Whether a condition may hold, from no more of its norms than it takes to show that it fails."""
    while True:
        probe = Probe(size)
        if not condition.may_hold(probe):
            return False
        if not probe.pending:
            return True
        _advance(probe.pending)


class _Standing(NamedTuple):
    """What a bound is at least, as far as is known, and the work that would tell more."""

    lower: Ball
    pending: dict[Hashable, Work]


def _least_of(bound: Real, probe: Probe) -> Ball:
    """The least that a bound can turn out to be."""
    value = bound.lower(probe)
    return value.lower() if value.is_finite() else ball(0)


def _standing(option: Option, size: Ball) -> _Standing:
    condition, bound = option
    probe = Probe(size)
    least = _least_of(bound, probe)
    return _Standing(least, probe.pending) if condition.may_hold(probe) else _Standing(ball(math.inf), {})


def _favourite(standings: dict[int, _Standing]) -> int:
    """The option with the least lower end. A tie goes to one whose norms are known, and then to ours, the last."""
    least = min(standing.lower for standing in standings.values())
    tied = [k for k, standing in standings.items() if not standing.lower > least * _TIE]
    return min(tied, key=lambda k: (bool(standings[k].pending), -k))


def _finishers(size: Ball, options: Sequence[Option], value: Callable[[int], Ball]) -> dict[int, Ball]:
    """The values of enough options that no other can win by more than 0.01%."""
    found: dict[int, Ball] = {}
    for _ in track(count(), "best bound", stops_early=True):
        standings = {k: _standing(option, size) for k, option in enumerate(options) if k not in found}
        if found and not any(s.lower * _WORTH_THE_WORK < min(found.values()) for s in standings.values()):
            break
        k = _favourite(standings)
        if standings[k].pending:
            _advance(standings[k].pending)
        else:
            found[k] = value(k)
    return found


def _may_beat(option: Option, size: Ball, best: Ball) -> bool:
    """Whether an option may win, from no more of its norms than it takes to show that it cannot."""
    condition, bound = option
    while True:
        probe = Probe(size)
        if _least_of(bound, probe) > best or not condition.may_hold(probe):
            return False
        if not probe.pending:
            return True
        _advance(probe.pending)


def _in_turn(size: Ball, options: Sequence[Option], value: Callable[[int], Ball]) -> dict[int, Ball]:
    """The values of all options but those that surely lose. Ours, the last, go first, unless they are a last resort."""
    found: dict[int, Ball] = {}
    for k in sorted(range(len(options)), key=lambda k: (options[k][1].is_last_resort, -k)):
        if not found or _may_beat(options[k], size, min(found.values())):
            found[k] = value(k)
    return found


def winner(at: At, options: Sequence[Option], value: Callable[[int], Ball]) -> tuple[int, Ball]:
    """The k whose value(k) is least, and that value. If `at` is thrifty, it may be 0.01% above the least."""
    found = (_finishers if at.thrifty else _in_turn)(at.size, options, value)
    best = min(sorted(found), key=found.__getitem__)
    return best, found[best]


def best_of(*options: Option) -> Option:
    """The condition that one of these bounds applies, and the smallest of those that do."""

    def upper(at: At) -> Ball:
        def value(k: int) -> Ball:
            condition, bound = options[k]
            return upper_end(bound.upper(at)) if condition.holds(at) else ball(math.inf)

        return winner(at, options, value)[1]

    def lower(probe: Probe) -> Ball:
        standings = {k: _standing(option, probe.size) for k, option in enumerate(options)}
        probe.pending.update(standings[_favourite(standings)].pending)
        return min(standing.lower for standing in standings.values())

    texts = list(dict.fromkeys(bound.text for _, bound in options))
    text = f"min({', '.join(texts)})" if len(texts) > 1 else texts[0]
    return reduce(operator.or_, (condition for condition, _ in options)), Real(text, upper, lower)


def smallest(*numbers: Real) -> Real:
    """The least of some numbers."""
    always = Inequality("", lambda at: True)
    return best_of(*((always, x) for x in numbers))[1]
