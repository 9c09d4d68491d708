"""Text that people typed or pasted."""

import re

# Control characters, and the code points that XML and UTF-8 cannot hold. Direction marks and
# joiners are not among them: some scripts need those.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")


def one_line(text: str) -> str:
    """With a space in place of line breaks and other control characters."""
    return _CONTROLS.sub(" ", text).strip() if _CONTROLS.search(text) else text
