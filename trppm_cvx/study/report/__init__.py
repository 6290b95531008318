"""A comparison as one page that needs no other file and no network."""

from trppm_cvx.study.report.page import write_report

__all__ = ["write_report"]
