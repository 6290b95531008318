"""The checks on the numbers that the theory is stated in: eps, alpha, q, mu and their like."""

import math

from trppm_cvx.operators.arguments import real_number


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


def check_fraction(name: str, value: object) -> float:
    """The value as a float, if it lies in (0, 1]."""
    number = real_number(name, value)
    if not 0 < number <= 1:
        raise ValueError(
            f"{name} must lie in (0, 1], where it keeps the ball active, not {number:g}."
        )
    return number
