"""The parts of a PDF: fonts, blocks, charts and pages.

Text is drawn as it is and never parsed, so nothing that a user writes can become markup.
"""
