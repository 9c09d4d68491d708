from reports.models.monthly import Report, ReportProgress, ReportReading, SignOff

__all__ = ["Report", "ReportProgress", "ReportReading", "SignOff"]
