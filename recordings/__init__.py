"""Samples in: the block codec, the store, HTTP and MQTT intake, and file readers."""
