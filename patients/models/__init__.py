from patients.models.audit import AuditEvent
from patients.models.devices import Assignment, Device, DeviceToken, Site
from patients.models.patients import ClinicalEvent, Patient, Pause
from patients.models.staff import CLINICIANS, Role, Staff, Team
from patients.models.staff_tokens import StaffToken

__all__ = [
    "CLINICIANS",
    "Assignment",
    "AuditEvent",
    "ClinicalEvent",
    "Device",
    "DeviceToken",
    "Patient",
    "Pause",
    "Role",
    "Site",
    "Staff",
    "StaffToken",
    "Team",
]
