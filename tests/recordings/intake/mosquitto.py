"""A real Mosquitto on the shipped configuration, with only its paths and port changed."""

import getpass
import shutil
import socket
import subprocess
from dataclasses import replace

from recordings.client.broker import Broker
from tests.support import ROOT, free_port, need_program, wait_until


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, folder):
        self.program, self.folder, self.port = need_program("mosquitto"), folder, free_port()
        self.passwords, self.pid_file = folder / "passwords", folder / "mosquitto.pid"
        self.ca_file = str(folder / "server.crt")
        self.url = f"mqtts://127.0.0.1:{self.port}"
        self.bridge_url = f"mqtts://_bridge:a%2Fsecret@127.0.0.1:{self.port}"
        self.process = None
        subprocess.run(
            [
                need_program("openssl"), "req", "-x509", "-nodes", "-subj", "/CN=test",
                "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
                "-addext", "subjectAltName=IP:127.0.0.1",
                "-keyout", folder / "server.key", "-out", self.ca_file,
            ],
            check=True, capture_output=True,
        )  # fmt: skip
        shutil.copy(ROOT / "deploy/mosquitto/acl", folder)
        settings = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text()
        for shipped in ("/etc/mosquitto/gaitmonitor", "/var/lib/mosquitto", "/run/mosquitto"):
            settings = settings.replace(shipped, str(folder))
        settings = settings.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        (folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{settings}")

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.folder / "mosquitto.conf"])
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), "Mosquitto")
        assert self.process.poll() is None

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def signed_in_as(self, username, password):
        return replace(Broker.at(self.url, self.ca_file), username=username, password=password)
