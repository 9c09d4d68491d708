from recordings.models.blocks import LIVE, Block, LooseQuarter
from recordings.models.imports import Import, UploadPiece
from recordings.models.pending import PendingDay
from recordings.models.traffic import Allowance, BadMessage, HeldRows, IntakeDay

__all__ = [
    "LIVE",
    "Allowance",
    "BadMessage",
    "Block",
    "HeldRows",
    "Import",
    "IntakeDay",
    "LooseQuarter",
    "PendingDay",
    "UploadPiece",
]
