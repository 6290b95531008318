"""Runs as one page that needs no other file and no network."""

from trppm_cvx.study.report.page import report

__all__ = ["report"]
