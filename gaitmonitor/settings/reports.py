"""Paper and fonts."""

import os
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from gaitmonitor.settings.environment import text

PDF_PAPER = text("GAITMONITOR_PAPER", "A4").strip().upper()
if PDF_PAPER not in ("A4", "LETTER"):
    raise ImproperlyConfigured("GAITMONITOR_PAPER must be A4 or Letter.")

# TrueType files, tried in order for each character that DejaVu Sans lacks.
PDF_FONTS = [Path(name) for name in text("GAITMONITOR_PDF_FONTS").split(os.pathsep) if name]
for _font in PDF_FONTS:
    if not _font.is_file():
        raise ImproperlyConfigured(f"GAITMONITOR_PDF_FONTS names {_font}, which is not a file.")
