"""The settings that follow from GAITMONITOR_URL."""

import os
import runpy
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from gaitmonitor.settings import environment, security
from tests.factories import PASSWORD, make_staff

HTTPS_URL = "https://gait.example.org"


def settings_for(url, monkeypatch):
    monkeypatch.setattr(environment, "SITE_URL", url)
    return {
        name: value
        for name, value in runpy.run_path(security.__file__).items()
        if name[0].isupper() and name.isupper()
    }


def test_with_https_the_deployment_check_is_clean_and_silences_nothing():
    command = [sys.executable, "-m", "gaitmonitor", "check", "--deploy", "--fail-level", "WARNING"]
    variables = {"GAITMONITOR_URL": HTTPS_URL, "DJANGO_SETTINGS_MODULE": "gaitmonitor.settings"}
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert "no issues (0 silenced)" in done.stdout, done.stderr


def test_plain_http_is_excused_only_on_loopback(monkeypatch):
    assert "SILENCED_SYSTEM_CHECKS" in settings_for("http://[::1]:8000", monkeypatch)
    assert "SILENCED_SYSTEM_CHECKS" not in settings_for("http://ward-pc:8000", monkeypatch)


def test_behind_a_tls_proxy(client, settings, monkeypatch, db):
    for name, value in settings_for(HTTPS_URL, monkeypatch).items():
        setattr(settings, name, value)
    assert client.get("/healthz", headers={"Host": "127.0.0.1:8000"}).status_code == 200
    plain = client.get("/accounts/login/", headers={"Host": "gait.example.org"})
    assert plain.url == f"{HTTPS_URL}/accounts/login/"
    proxied = {"Host": "gait.example.org", "X-Forwarded-Proto": "https"}
    form = {"username": make_staff().email, "password": PASSWORD}
    response = client.post("/accounts/login/", form, headers=proxied)
    assert "sessionid" in response.cookies and "Strict-Transport-Security" in response
    assert all(cookie["secure"] for cookie in response.cookies.values())
    assert (
        client.get("/accounts/login/", headers=proxied | {"Host": "a.example"}).status_code == 400
    )


@pytest.mark.parametrize("url", ["gait.example.org", "https://example.org/gait", "ftp://a"])
def test_an_address_that_cannot_work_is_refused(url, monkeypatch):
    with pytest.raises(ImproperlyConfigured, match="GAITMONITOR_URL"):
        settings_for(url, monkeypatch)


@pytest.mark.parametrize("name", ["GAITMONITOR_REQUIRE_SECOND_FACTOR", "GAITMONITOR_IDLE_MINUTES"])
def test_a_slip_in_a_setting_is_named(name, monkeypatch):
    monkeypatch.setenv(name, "ture")
    with pytest.raises(ImproperlyConfigured, match=name):
        settings_for(HTTPS_URL, monkeypatch)
