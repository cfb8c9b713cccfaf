"""Logins, TLS and ACLs against Mosquitto, with the example ACL that ships."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from support.site import free_port
from support.tools import ROOT, program, wait_for

HOT = [95] * 5
LOGIN = 'username = "gw"\npassword_file = "password"\n'
CLIENT = 'ca_file = "{0}/ca.crt"\ncert_file = "{0}/gw.crt"\nkey_file = "{0}/gw.key"\n'


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def issue(name, *more):
        command = (
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
            f"-subj /CN={name} -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(
            [program("openssl"), *command.split(), *more],
            cwd=folder,
            check=True,
            capture_output=True,
        )

    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    issue("ca", "-addext", "keyUsage=keyCertSign")
    issue("stranger")
    issue("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("gw", *signed)
    return folder


def guard(site, keys=None, acl=ROOT / "examples/mosquitto/acl"):
    """Starts the broker with a second listener that wants a password, or else a certificate."""
    port = free_port()
    (site.folder / "password").write_text("hunter2\n")
    passwords = site.folder / "passwords"
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", passwords, "gw", "hunter2"], check=True
    )
    entry = f"password_file {passwords}"
    if keys:
        entry = (
            f"cafile {keys}/ca.crt\ncertfile {keys}/broker.crt\nkeyfile {keys}/broker.key\n"
            "require_certificate true\nuse_identity_as_username true"
        )
    site.start_broker(f"listener {port} 127.0.0.1\nacl_file {acl}\n{entry}")
    return port


def broker_verdict(site):
    site.devices["pump"].unplug()  # so that the check does not wait for rows
    return json.loads(site.run("check", "--json", status=1).stdout)["checks"][-1]


@pytest.mark.parametrize("tls", [False, True])
def test_an_alarm_passes_a_guarded_broker(site, keys, tls):
    site.configure(mqtt=CLIENT.format(keys) if tls else LOGIN, port=guard(site, tls and keys))
    site.start_daemon()
    site.feed(HOT)
    site.wait_for_event(type="raised")
    assert "MQTT 5" in site.log() and "hunter2" not in site.log() and "refused" not in site.log()


def test_a_wrong_password_is_named_and_not_shown(site):
    site.configure(mqtt=LOGIN, port=guard(site))
    (site.folder / "password").write_text("hunter3")
    site.start_daemon()
    wait_for(lambda: 'refused the login of "gw"' in site.log(), "the complaint")
    assert "hunter" not in site.log()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ('ca_file = "{0}/stranger.crt"', "is not trusted"),
        ("tls = true", "is not trusted"),
        ('host = "localhost"\n' + CLIENT, "mismatch"),
        ('ca_file = "{0}/ca.crt"', "client certificate"),
        (CLIENT.replace("gw.", "stranger."), "client certificate"),
        (CLIENT.replace("gw.key", "ca.key"), "cannot use this certificate"),
        ("", "set tls = true"),
    ],
)
def test_each_tls_mistake_has_its_own_message(site, keys, settings, said):
    site.configure(mqtt=settings.format(keys), port=guard(site, keys))
    verdict = broker_verdict(site)
    assert verdict["verdict"] == "FAIL" and said in verdict["text"]


def test_a_publish_denied_by_the_acl_is_named_and_the_event_is_kept(site):
    site.configure(mqtt=LOGIN + 'prefix = "plant/edgewatch"', port=guard(site))
    site.start_daemon()
    site.feed(HOT)
    wait_for(lambda: "broker's ACL" in site.log() and "raised" in site.log(), "the complaint")
    assert json.loads(site.run("status", "--json").stdout)["counters"]["events_waiting"] == 1
    assert "ACL" in broker_verdict(site)["text"]


def test_topics_take_the_prefix(site):
    site.configure(mqtt='prefix = "plant/north"')
    site.start_broker()
    site.start_daemon()
    assert wait_for(lambda: site.subscriber.payloads("plant/north/gw/pump/health"))


def test_a_read_that_finds_nothing_does_not_load_openssl(site):
    site.start_broker()
    script = f"""
import sys
from edgewatch.mqtt.broker import Broker
from edgewatch.mqtt.connection import connect
assert connect(Broker(port={site.broker.port}), "test")._client.loop_read() == 0
assert "ssl" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def old_broker(listener, port, answer):
    """Stands in front of Mosquitto, and turns MQTT 5 away as a 3.1.1 broker does."""

    def relay(source, target):
        with suppress(OSError), source:
            while data := source.recv(65536):
                target.sendall(data)

    with suppress(OSError):
        while True:
            client = listener.accept()[0]
            if b"MQTT\x05" in (hello := client.recv(65536)):
                client.sendall(answer)
                client.close()
                continue
            broker = socket.create_connection(("127.0.0.1", port))
            broker.sendall(hello)
            for ends in ((client, broker), (broker, client)):
                threading.Thread(target=relay, args=ends, daemon=True).start()


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b""], ids=["refuses", "hangs up"])
def test_it_falls_back_to_mqtt_3_1_1(site, answer):
    site.start_broker()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(
            target=old_broker, args=(listener, site.broker.port, answer), daemon=True
        ).start()
        site.configure(port=listener.getsockname()[1])
        site.start_daemon()
        site.feed(HOT)
        site.wait_for_event(type="raised")
    assert "MQTT 3.1.1" in site.log()
