"""Walk tests in the database. The numerics are in analytics.gait.walktests."""
