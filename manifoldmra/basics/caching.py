"""Results that an object works out once."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


class once(Generic[Result]):
    """`functools.cached_property`, less the lock that makes all objects of a class wait in turn in Python 3.11."""

    def __init__(self, method: Callable[[Any], Result]) -> None:
        self._method, self.__doc__ = method, method.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Result:
        if instance is None:
            return self  # type: ignore[return-value]
        result = vars(instance)[self._method.__name__] = self._method(instance)
        return result
