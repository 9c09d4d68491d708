"""Staff, care teams, patients, devices, assignments, clinical events and the audit trail."""
