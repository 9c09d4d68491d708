import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from analytics.gait.model import fingerprint
from common import commands
from common.errors import InputError

MOST_LABELS_SHOWN = 30


class Command(commands.Command):
    help = "Train the classifier on labelled recordings. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "paths",
            nargs="*",
            type=Path,
            metavar="PATH",
            help="labelled files (timestamp,x,y,z,label), or folders of them, of Capture-24 or of "
            "the public sets (default: GAITMONITOR_DATA, or ../shared/data)",
        )
        parser.add_argument(
            "--out", type=Path, default=Path("model"), metavar="FOLDER", help="default: model"
        )
        parser.add_argument("--folds", type=int, default=5, metavar="K", help="default: 5")
        parser.add_argument("--seed", type=int, default=0, help="default: 0")

    def run(self, **options: Any) -> commands.Result:
        # Imported here because they are slow to load, and `--help` needs none of them.
        from analytics.gait.training.own import OwnRecordings
        from analytics.gait.training.procedure import read_clips, train

        out, own = options["out"].absolute(), OwnRecordings()
        if options["folds"] < 2 or not 0 <= options["seed"] < 2**31:
            raise InputError("--folds must be at least 2, and --seed from 0 to 2,147,483,647.")
        if not next(path for path in (out, *out.parents) if path.exists()).is_dir():
            raise InputError(f"--out must name a folder, and {out} cannot be one.")
        paths = options["paths"] or [Path(os.environ.get("GAITMONITOR_DATA", "../shared/data"))]
        training = train(
            commands.progress(read_clips(paths, own), label="Reading", unit=" clips"),
            options["folds"],
            options["seed"],
            lambda settings: commands.progress(settings, label="Trying settings"),
        )
        training.classifier.save(out)
        return {
            "model": str(out),
            "fingerprint": fingerprint(out),
            "people": training.people,
            "folds": training.folds,
            "windows": training.windows,
            "labels": own.meanings,
            "walking_f1": max(trial.walking_f1 for trial in training.trials),
            "weighted_f1": max(trial.weighted_f1 for trial in training.trials),
            "trials": [asdict(trial) for trial in training.trials],
        }

    def summary(self, result: commands.Result) -> str:
        windows = ", ".join(f"{count:,} {name}" for name, count in result["windows"].items())
        renamed = [f'Read "{old}" as {new}.' for old, new in result["labels"].items() if old != new]
        if len(renamed) > MOST_LABELS_SHOWN:
            renamed[MOST_LABELS_SHOWN:] = ["--json lists the rest."]
        return "\n".join(
            [
                *renamed,
                f"Trained on {result['people']} people. Windows of 30 s: {windows}.",
                f"On people left out ({result['folds']} folds): walking F1 "
                f"{result['walking_f1']:.3f}, weighted F1 {result['weighted_f1']:.3f}.",
                f"To use it, set GAITMONITOR_MODEL={result['model']}",
            ]
        )
