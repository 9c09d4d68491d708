"""The reference client: what a device should do. Nothing here needs a database."""
