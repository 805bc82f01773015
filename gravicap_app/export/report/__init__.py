"""`report.html`, and the parts that the other pages share with it."""

from gravicap_app.export.report.media import Media
from gravicap_app.export.report.pages import refusal_page, report_page

__all__ = ["Media", "refusal_page", "report_page"]
