"""Tells slow, normal and fast walking apart, in a test and then in daily life.

After Hughes, Bencsik, Bisele and Barnett (2023). See docs/walk-test-methods.md.
"""

from analytics.gait.walktests.pace.fitting import PASS_MARK, PaceFit, fit_paces
from analytics.gait.walktests.pace.model import PACES, PaceModel, PaceShares, pace_shares
from analytics.gait.walktests.pace.ranking import rank_sites

__all__ = [
    "PACES",
    "PASS_MARK",
    "PaceFit",
    "PaceModel",
    "PaceShares",
    "fit_paces",
    "pace_shares",
    "rank_sites",
]
