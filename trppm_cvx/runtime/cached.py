"""A cached property that takes no lock."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Two threads may both compute the value, and then both get the first that was stored.

        Python 3.11's own has one lock for all the objects of a class. A thread that holds it may
        wait for CVXPY, while the thread inside CVXPY waits for that lock on another object.
        """

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
