"""Telling people of alerts: who (audience), how (channels), and at least once (outbox)."""
