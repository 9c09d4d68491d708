"""The nightly job: analyse each pending day, judge each patient, issue the reports."""
