"""The nightly job on TimescaleDB and Redis: its cost, and how it grows with workers and history.

DATABASE_URL and BROKER_URL name the servers, which must be on this machine and otherwise idle.
"""

import os
import sys

from benchmarks.datasets import print_table
from benchmarks.scratch import scratch_database


def main() -> None:
    if not os.environ.get("BROKER_URL"):
        sys.exit("Set BROKER_URL to a Redis database that nothing else uses.")
    with scratch_database():
        from benchmarks import nightly_costs as costs  # needs Django set up

        rows = [*costs.day_and_history(), *costs.workers(), *costs.sweep()]
    print_table("The nightly job", ["What", "Measured", "Against", "Ratio"], rows)


if __name__ == "__main__":
    main()
