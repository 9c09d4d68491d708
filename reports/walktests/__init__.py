"""Walk tests in words, for the pages and the monthly report."""
