"""The pages of monthly reports, cohorts and exports."""
