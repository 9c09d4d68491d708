"""The nurse's pages: the queue, an alert, and notifications that failed."""
