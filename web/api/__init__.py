"""The REST API for staff. Devices post their samples to the views in `recordings`."""
