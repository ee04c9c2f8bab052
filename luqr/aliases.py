"""Attributes that a release offered under another name."""

from operator import attrgetter


class renamed:
    """The released name of an attribute, or of a path to one. A subclass or a program may still assign to it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.__doc__ = f"The released name of `{path}`."

    def __get__(self, instance: object, owner: type) -> object:
        if instance is not None:
            return attrgetter(self._path)(instance)
        return getattr(owner, self._path, self)
