"""Data as files. Each export is an iterator of bytes, for a download and the command alike."""
