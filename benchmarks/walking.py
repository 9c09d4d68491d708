"""Every table on finding walks: python -m benchmarks.walking [PART ...]"""

import argparse

import numpy as np

from analytics.gait.classifier import load_classifier
from analytics.gait.model import folder_in_use
from analytics.gait.training.procedure import training_examples
from analytics.gait.training.public import UNFIT_FOR_TRAINING
from benchmarks import walking_detectors as detectors
from benchmarks import walking_held_out, walking_patients, walking_stability, walking_unseen

PARTS = ("held-out", "three-classes", "unseen", "details", "stability", "patients")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = set(parser.parse_args().parts or PARTS)
    if unknown := parts - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")

    clips = walking_held_out.all_clips() if parts - {"details", "stability", "patients"} else []
    if parts & {"held-out", "unseen"}:
        fit = [clip for clip in clips if clip.label not in UNFIT_FOR_TRAINING]
        examples = training_examples(fit, np.random.default_rng(0))
    if "held-out" in parts:
        walking_held_out.report(clips, examples)
    if "three-classes" in parts:
        walking_held_out.report_three_classes(clips)
    if "unseen" in parts:
        ours, paper = detectors.ours(load_classifier(folder_in_use())), detectors.paper(examples)
        methods = {detectors.OURS: ours, detectors.PAPER: paper} | detectors.peer()
        walking_unseen.report_windows(methods)
    if "details" in parts:
        walking_unseen.report_details()
    if "stability" in parts:
        walking_stability.report()
    if "patients" in parts:
        walking_patients.report()


if __name__ == "__main__":
    main()
