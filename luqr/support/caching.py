"""The one cache of luqr. It takes no lock, its arrays are read only, and a copy or a pickle of it is empty."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Generic, Self, TypeVar, cast, overload

import numpy as np

T = TypeVar("T")
Owner = TypeVar("Owner")
_UNKNOWN = object()


class HoldsArrays:
    """An object whose arrays a cache has to protect."""

    def freeze(self) -> None:
        """Make them read only."""
        raise NotImplementedError


def frozen(value: T) -> T:
    """The same value, through which its arrays cannot be changed."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.setflags(write=False)
        return cast(T, view)
    if isinstance(value, HoldsArrays):
        value.freeze()
    return value


class Memo:
    """Results by key. With a `capacity`, those that were used longest ago are forgotten."""

    def __init__(self, capacity: int | None = None) -> None:
        self._capacity = capacity
        self._known: dict[Hashable, object] = {}

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """compute(), unless its result is known under this key."""
        result = self._known.get(key, _UNKNOWN)
        if result is _UNKNOWN:
            result = self._known.setdefault(key, frozen(compute()))  # of two threads, the first to finish counts
        if self._capacity is not None:
            self._known.pop(key, None)
            self._known[key] = result
            for old in list(self._known)[: -self._capacity]:
                self._known.pop(old, None)
        return cast(T, result)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._known

    def __reduce__(self) -> tuple[type[Memo], tuple[int | None]]:
        return Memo, (self._capacity,)


def memo_of(owner: object) -> Memo:
    """The cache of an object. It is made on first use."""
    attributes = vars(owner)
    if "_memo" not in attributes:
        attributes.setdefault("_memo", Memo())
    return attributes["_memo"]


class cached(Generic[Owner, T]):
    """A property that is computed once, and kept in the `memo_of` its owner.

    On Python 3.11, functools.cached_property takes one lock for all instances, and that deadlocks with Arb's.
    """

    def __init__(self, compute: Callable[[Owner], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Owner, owner: type) -> T: ...
    def __get__(self, instance: Owner | None, owner: type) -> Self | T:
        if instance is None:
            return self
        return memo_of(instance).once(self._name, partial(self.compute, instance))

    @staticmethod
    def preset(instance: object, name: str, value: object) -> None:
        """Give the property of this name a value, so that it is never computed."""
        memo_of(instance).once(name, lambda: value)
