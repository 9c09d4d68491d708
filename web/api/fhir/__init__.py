"""FHIR over HTTP. The resources and searches are in `reports.fhir`."""
