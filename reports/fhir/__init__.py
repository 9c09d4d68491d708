"""FHIR R4 (4.0.1): a Bundle of one patient, and a read-only API."""
