"""A patient's results as charts and words, shared by the alert, the chart and the reports."""
