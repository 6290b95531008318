"""The errors and warnings that the toolkit raises."""


class TRPPMError(Exception):
    """Base of every error of the toolkit, other than a wrong argument.

    >>> try:
    ...     tr.Objective(cp.Variable()).f_inf
    ... except tr.TRPPMError as error:
    ...     print(type(error).__name__)
    UnboundedError
    """


class ModelError(TRPPMError, ValueError):
    """The model is not a scalar convex function of continuous variables with finite data.

    >>> tr.Objective(cp.sqrt(cp.Variable()))
    Traceback (most recent call last):
    trppm_cvx.errors.ModelError: ...
    """


class InfeasibleError(TRPPMError):
    """The domain of f is empty, or out of the ball's reach.

    >>> tr.brox(tr.Objective(cp.Variable(nonneg=True)), -2, radius=1)
    Traceback (most recent call last):
    trppm_cvx.errors.InfeasibleError: x is 2.0 from the domain of f, beyond the radius 1.0. ...
    """


class UnboundedError(TRPPMError):
    """f is unbounded below, so it has no minimum and no minimiser.

    >>> tr.Objective(cp.Variable()).f_inf
    Traceback (most recent call last):
    trppm_cvx.errors.UnboundedError: ...
    """


class SolverError(TRPPMError):
    """Neither solver gave a usable point. A rule may raise it too, to end its run as "failed".

    >>> def give_up(state):
    ...     raise tr.SolverError("no radius fits")
    >>> tr.minimize(cp.abs(cp.Variable()), 1, tr.BPM(give_up)).message
    'Step 0 failed: no radius fits'
    """


class AccuracyWarning(UserWarning):
    """A result could not be verified, or contradicts a fact that was stated about f.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=tr.AccuracyWarning):
    ...     tr.prox(tr.Objective(cp.abs(cp.Variable()), f_inf=1), 0.5, lam=1)
    Traceback (most recent call last):
    trppm_cvx.errors.AccuracyWarning: The stated f_inf=1 is not the minimum: ...
    """
