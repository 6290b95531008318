"""Optional packages, imported on first use. Each has an extra of its own name."""

import importlib
from types import ModuleType


def require(package: str) -> ModuleType:
    """Import an optional package, or raise ImportError with the command that installs it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        if error.name not in (package, None):
            # The package is there but broken, and its own error says more.
            raise
        raise ModuleNotFoundError(
            f"This feature needs {package}, which is not installed. Run `pip install {package}`, "
            f'or `pip install ".[{package}]"` in a checkout of trppm-cvx.',
            name=package,
        ) from None
