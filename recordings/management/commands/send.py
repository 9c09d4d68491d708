import os
import re
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from common import commands
from common.errors import InputError
from recordings.client.broker import Broker
from recordings.client.dated import open_dated_recording
from recordings.client.http import HttpTransport
from recordings.client.mqtt import MqttTransport
from recordings.client.sending import Sender, Transport, batches
from recordings.files import Recording, add_reader_arguments, reader_options


class Command(commands.Command):
    help = "Send a recording as a device would, by HTTP or MQTT. Needs no database."

    def arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("file", type=Path, metavar="FILE", help="CSV, or a device's own file")
        add("--url", required=True, help="the service (https://HOST) or its broker (mqtts://HOST)")
        add("--token", help="the device's token (default: $GAITMONITOR_TOKEN)")
        add("--device", metavar="SERIAL", help="needed for MQTT")
        add("--ca-file", metavar="FILE", help="certificates to trust instead of the system's")
        add("--batch", type=int, default=7500, metavar="N", help="samples a batch (default: 7500)")
        add("--patience", type=float, metavar="SECONDS", help="the longest outage to wait out")
        add("--skip", type=int, default=0, metavar="N", help="carry on after the first N samples")
        add_reader_arguments(parser)

    def run(self, **options: Any) -> commands.Result:
        if options["batch"] < 1 or options["skip"] < 0:
            raise InputError("--batch must be at least 1, and --skip cannot be negative.")
        with closing(_transport(options)) as transport:
            recording = open_dated_recording(options["file"], reader_options(options))
            sender = _send(recording, transport, options)
        counts = sender.counts  # a broker gives none
        if counts:
            counts.update(duplicates=recording.duplicates, rejected=recording.rejected)
        return {"sent": sender.sent, **counts, "warnings": recording.warnings}

    def summary(self, result: commands.Result) -> str:
        line = f"Sent {result['sent']:,} samples"
        if "accepted" in result:
            line += ": {accepted:,} accepted, {duplicates:,} duplicates, {rejected:,} rejected"
        return "\n".join(
            [line.format(**result) + ".", *(f"Warning: {w}" for w in result["warnings"])]
        )


def _transport(options: dict[str, Any]) -> Transport:
    url = options["url"].strip()
    token = (options["token"] or os.environ.get("GAITMONITOR_TOKEN", "")).strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError("Give the device's token, as enrolment printed it, with --token.")
    if url.lower().startswith(("http://", "https://")):
        return HttpTransport(url, token, options["ca_file"])
    if not url.lower().startswith(("mqtt://", "mqtts://")):
        raise InputError("--url must begin with https://, http://, mqtts:// or mqtt://.")
    broker = Broker.at(url, options["ca_file"])
    if not re.fullmatch(r"[^/+#\s]+", serial := options["device"] or broker.username):
        raise InputError("MQTT needs the device's serial. Give it with --device.")
    return MqttTransport(
        replace(broker, username=broker.username or serial, password=token), serial
    )


def _send(recording: Recording, transport: Transport, options: dict[str, Any]) -> Sender:
    with commands.progress(label="Sending", unit=" samples", unit_scale=True) as bar:
        sender = Sender(transport, options["patience"], lambda why: bar.write(why, sys.stderr))
        try:
            for batch in batches(recording.chunks(), options["batch"], options["skip"]):
                sender.send(batch)
                bar.update(len(batch))
        except InputError as error:
            if not sender.sent:
                raise
            done = options["skip"] + sender.sent
            raise InputError(f"{error} To carry on from here, add --skip {done}.") from None
    return sender
