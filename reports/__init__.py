"""The chart of a patient, monthly reports, cohorts and exports."""
