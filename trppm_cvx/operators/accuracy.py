"""The warnings of the operators."""

from trppm_cvx.model import warn, warn_once

__all__ = ["warn", "warn_once"]
