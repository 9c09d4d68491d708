"""Signing in, the second factor, and each person's own account."""
