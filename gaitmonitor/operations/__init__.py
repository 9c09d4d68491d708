"""Running the service: health, metrics, backups, retention and erasure."""
