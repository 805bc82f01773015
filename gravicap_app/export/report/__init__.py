"""`report.html`: the answer, the video beside the 3D scene, plots, and how far to trust them, in one file."""

from gravicap_app.export.report.pages import write_refusal, write_report
from gravicap_app.export.report.shell import write_page

__all__ = ["write_page", "write_refusal", "write_report"]
