"""Recordings written as tables of text."""
