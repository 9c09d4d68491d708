"""The physician's monthly report: its content, its PDF, when it is issued, and the inbox."""
