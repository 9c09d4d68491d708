import json

from tests.service import new_site
from tests.support import free_port


def examine(site):
    finished = site.attempt("doctor", "--json")
    assert "Traceback" not in finished.stderr
    return finished.returncode, json.loads(finished.stdout)["checks"]


def test_each_broken_part_is_named_with_its_remedy():
    with new_site() as site:
        site.run("enrol", "--patient=P", "--device=W")
        site.run("add-staff", "--email=nurse@example.org", "--role=nurse")  # who cannot sign in yet
        status, checks = examine(site)
        assert status == 0
        assert {checks[name]["state"] for name in ("database", "extension", "broker")} == {"ok"}
        assert checks["readers"]["state"] == checks["nightly job"]["state"] == "warning"

        nobody = f"secret-word@127.0.0.1:{free_port()}"
        site.env |= {
            "BROKER_URL": f"redis://:{nobody}",
            "EMAIL_URL": f"smtp://user:{nobody}",
            "MQTT_URL": f"mqtt://user:{nobody}",
        }
        status, checks = examine(site)
        assert status == 1
        for name, variable in {"broker": "BROKER", "mail": "EMAIL", "mqtt": "MQTT"}.items():
            assert checks[name]["state"] == "failed"
            assert f"{variable}_URL" in checks[name]["remedy"]

        site.env["DATABASE_URL"] = f"postgres://user:{nobody}/none"
        status, more = examine(site)
        assert (status, more["database"]["state"]) == (1, "failed")
        assert "secret-word" not in repr([checks, more])


def test_a_bad_setting_is_one_message():
    with new_site(outside_servers=False) as site:
        good = site.env
        for name, value in {
            "GAITMONITOR_TIMEZONE": "Europe/Rom",
            "DATABASE_URL": "postgres://127.0.0.1:port/name",
        }.items():
            site.env = good | {name: value}
            [message] = site.attempt("nightly").stderr.splitlines()
            assert name in message
