"""The `trppm` command."""

from trppm_cvx.cli.commands import app


def main() -> None:
    """Run the command line."""
    app(prog_name="trppm")
