"""An assessment's report: one HTML file that opens offline and prints cleanly."""

from pelagrid.assessment.report.page import write_report

__all__ = ["write_report"]
