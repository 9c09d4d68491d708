"""The admin's pages: enrolment, devices, staff and the service. None shows a clinical result."""
