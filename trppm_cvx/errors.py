"""The errors and warnings that the toolkit raises."""


class TRPPMError(Exception):
    """Base of every error of the toolkit, other than a wrong argument."""


class ModelError(TRPPMError, ValueError):
    """The model is not a scalar convex function of continuous variables with finite data."""


class InfeasibleError(TRPPMError):
    """The domain of f is empty, or out of the ball's reach."""


class UnboundedError(TRPPMError):
    """f is unbounded below, so it has no minimum and no minimiser."""


class SolverError(TRPPMError):
    """Neither solver gave a usable point."""


class AccuracyWarning(UserWarning):
    """A result could not be verified, or contradicts a fact that was stated about f."""
