"""Refuse a CVXPY that is too old, before any import fails on a name that it lacks."""

import re

import cvxpy

OLDEST = "1.9.4"


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def check(version: str) -> None:
    if _numbers(version) < _numbers(OLDEST):
        raise ImportError(
            f"trppm-cvx needs CVXPY {OLDEST} or later, but {version} is installed: run "
            f'`pip install "cvxpy>={OLDEST}"`.'
        )


check(cvxpy.__version__)
