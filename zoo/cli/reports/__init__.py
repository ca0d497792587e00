"""The command's reports. Each is one page that needs no other file."""

from zoo.cli.reports.estimation import SUMMARY_COLUMNS, estimation_report, point_report, summary_table
from zoo.cli.reports.model import describe_model, labelled
from zoo.cli.reports.page import Page
from zoo.cli.reports.provenance import add_provenance
from zoo.cli.reports.tables import as_csv

__all__ = [
    "SUMMARY_COLUMNS",
    "Page",
    "add_provenance",
    "as_csv",
    "describe_model",
    "estimation_report",
    "labelled",
    "point_report",
    "summary_table",
]
