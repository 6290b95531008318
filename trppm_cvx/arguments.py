"""The checks on numbers that users give: a radius, lam, and the constants of the theory."""

import math
import numbers
from decimal import Decimal

import numpy as np


def check_radius(radius: object) -> float:
    """The radius as a float, if it is positive. It may be infinite."""
    value = real_number("radius", radius)
    if not value > 0:
        raise ValueError(f"radius must be positive, not {value}. For no ball, use math.inf.")
    return value


def check_lam(lam: object) -> float:
    """lam as a float, if it is finite and not negative."""
    value = real_number("lam", lam)
    if not 0 <= value < math.inf:
        raise ValueError(
            f"lam must be finite and at least 0, not {value}. For no quadratic term, use 0."
        )
    return value


def check_number(name: str, value: object, *, at_least: float) -> float:
    """The value as a float, if it is finite and no less than `at_least`."""
    number = real_number(name, value)
    if not at_least <= number < math.inf:
        raise ValueError(f"{name} must be finite and at least {at_least:g}, not {number:g}.")
    return number


def check_positive(name: str, value: object) -> float:
    """The value as a float, if it is finite and positive."""
    number = real_number(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be finite and positive, not {number:g}.")
    return number


def check_steps(name: str, value: object, *, at_least: int) -> int:
    """The value as an int, if it is a whole number and no less than `at_least`."""
    number = check_number(name, value, at_least=at_least)
    if not number.is_integer():
        raise ValueError(f"{name} counts steps, so it must be a whole number, not {number}.")
    return int(number)


def check_whole(name: str, value: object, *, at_least: int) -> int:
    """The value as an int, if it is one and no less than `at_least`. It keeps all its digits."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(
            f"{name} must be a whole number, {at_least} or more, not {type(value).__name__}."
        )
    if int(value) < at_least:
        raise ValueError(f"{name} must be at least {at_least}, not {value}.")
    return int(value)


def check_fraction(name: str, value: object) -> float:
    """The value as a float, if it lies in (0, 1]."""
    number = real_number(name, value)
    if not 0 < number <= 1:
        raise ValueError(
            f"{name} must lie in (0, 1], where it keeps the ball active, not {number:g}."
        )
    return number


def check_time_limit(seconds: object) -> float | None:
    """The seconds as a float, or None for no limit."""
    if seconds is None or (isinstance(seconds, numbers.Real) and seconds == math.inf):
        return None
    return check_number("time_limit", seconds, at_least=0)


def check_flag(name: str, value: object) -> None:
    """Raise TypeError unless the value is True or False."""
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}.")


def real_number(name: str, value: object) -> float:
    """The value as a float, or a TypeError that names the argument."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return float(value)
        except OverflowError:
            raise ValueError(f"{name} is too large for a float.") from None
    cure = " A rule or a function belongs in PPM, BPM or TRPPM." if callable(value) else ""
    raise TypeError(f"{name} must be a real number, not {type(value).__name__}.{cure}")
