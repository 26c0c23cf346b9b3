import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from vitalflow.blocks.core.errors import UserError
from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Column, Signal
from vitalflow.blocks.network import broker as publishing
from vitalflow.blocks.network.mqtt import Mqtt
from vitalflow.blocks.network.topics import Topics

paho = pytest.importorskip("paho.mqtt.client")

COLUMNS = (Column("present"), Column("heart_bpm", "1/min"), State.column())
TABLE = Signal.of([[np.nan, np.nan, 1], [0, np.inf, 2], [1, 61.234, 0]], 1, columns=COLUMNS, start_s=1.0)
AVAILABILITY, ROW = "vitalflow/radar/availability", "vitalflow/radar/row"


def until(condition):
    deadline = time.monotonic() + 15
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def program(name):
    found = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not found and os.environ.get("CI") != "true":
        pytest.skip(f"{name} is not installed")
    return found


class Broker:
    """Mosquitto on loopback: an open port for the tests to listen at, and one that can be guarded."""

    def __init__(self, folder):
        self.folder, self.process, self.clients = folder, None, []
        with socket.socket() as first, socket.socket() as second:
            for trial in (first, second):
                trial.bind(("127.0.0.1", 0))
            self.port, self.guarded = first.getsockname()[1], second.getsockname()[1]

    def start(self, *guard):
        lines = ["per_listener_settings true", f"user {getpass.getuser()}", f"listener {self.guarded} 127.0.0.1"]
        lines += [*guard, f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        (self.folder / "conf").write_text("\n".join(lines) + "\n")
        self.process = subprocess.Popen([program("mosquitto"), "-c", self.folder / "conf"], stderr=subprocess.DEVNULL)
        until(self.is_up)

    def is_up(self):
        with socket.socket() as trial:
            return trial.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        while self.clients:
            self.clients[-1].disconnect()
            self.clients.pop().loop_stop()
        if self.process:
            self.process.kill()
            self.process.wait()

    def listen(self):
        """The payloads of each topic, as they arrive."""
        heard, subscribed = {}, []
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: heard.setdefault(message.topic, []).append(message.payload.decode())
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        self.clients.append(client)
        until(lambda: subscribed)
        return heard

    def sink(self, **settings):
        return Mqtt(**{"host": "127.0.0.1", "port": self.port, **settings})


@pytest.fixture
def broker(tmp_path):
    made = Broker(tmp_path)
    yield made
    made.stop()


def test_home_assistant_is_told_of_each_column_and_never_sees_nan(broker, caplog):
    broker.start()
    heard = broker.listen()
    broker.sink()(TABLE)
    until(lambda: heard.get(AVAILABILITY) == ["online", "offline"])
    configs = {topic: json.loads(payloads[0]) for topic, payloads in heard.items() if topic.endswith("/config")}
    present, heart, state = configs.values()
    assert [topic.split("/")[1] for topic in configs] == ["binary_sensor", "sensor", "sensor"]
    assert (present["device_class"], heard[present["state_topic"]]) == ("occupancy", ["None", "OFF", "ON"])
    assert (heart["expire_after"], heard[heart["state_topic"]]) == (30, ["None", "None", "61.23"])
    assert heard[state["state_topic"]] == ["warming up", "nobody", "measuring"]
    assert json.loads(heard[ROW][1]) == {"time_s": 2, "present": 0, "heart_bpm": None, "state": "nobody"}
    assert not caplog.text
    later = broker.listen()
    until(lambda: later.keys() == {*configs, AVAILABILITY})  # no value is retained
    assert later[AVAILABILITY] == ["offline"]


def test_any_names_give_valid_distinct_topics_and_no_template():
    names = ["a/b", "a_b", "a+b", "#", "{{ 1 }}'\"", "卧室", "厨房", "a\0\n", "x" * 70000]
    stream = TABLE.stream.table(*map(Column, names))
    announced = [pair for name in names for pair in Topics(stream, "vitalflow", name).discovery("homeassistant", 30)]
    configs = [json.loads(payload) for _, payload in announced]
    for topic, _ in announced:
        assert re.fullmatch(r"homeassistant/sensor/[\w-]{1,64}/[\w-]{1,64}/config", topic, re.ASCII)
    for config in configs:
        assert re.fullmatch(r"vitalflow/[\w-]+/value/[\w-]+", config["state_topic"], re.ASCII)
        assert not any("template" in key for key in config)
    assert len({c["unique_id"] for c in configs}) == len({c["state_topic"] for c in configs}) == len(names) ** 2
    assert {config["device"]["name"] for config in configs} == set(names)


def test_it_outlasts_a_broker_that_starts_late_and_restarts(broker, caplog, monkeypatch):
    sink = broker.sink()
    sink.start(TABLE.stream)
    until(lambda: "Cannot reach the broker" in caplog.text)
    monkeypatch.setattr(publishing, "_STALE_S", 0.2)
    for _ in range(2):
        sink.process(TABLE.data[:1])
        time.sleep(0.25)
        broker.start()
        heard = broker.listen()
        until(lambda heard=heard: heard.get(AVAILABILITY) == ["online"])
        sink.process(TABLE.data[2:])
        until(lambda heard=heard: ROW in heard)
        assert heard["vitalflow/radar/value/present"] == ["ON"]
        assert sum(topic.endswith("/config") for topic in heard) == 3
        broker.stop()
        until(lambda: "Lost the broker" in caplog.text)
    sink.close()
    assert "2 of 4 rows were not published" in caplog.text


def test_a_broker_that_never_answers_holds_nothing_up(caplog, monkeypatch):
    monkeypatch.setattr(publishing, "_CLOSING_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        Mqtt(host="127.0.0.1", port=mute.getsockname()[1])(Signal(TABLE.stream, np.ones((10_000, 3))))
    assert "10000 of 10000 rows were not published" in caplog.text


def test_it_announces_again_for_home_assistant_and_leaves_a_last_will(broker):
    broker.start()
    heard = broker.listen()
    code = (
        "from vitalflow.blocks.network.mqtt import Mqtt, Stream\n"
        f"Mqtt(host='127.0.0.1', port={broker.port}).start(Stream('signal', 1)); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as process:
        until(lambda: heard.get(AVAILABILITY) == ["online"])
        broker.clients[0].publish("homeassistant/status", "online")
        until(lambda: heard[AVAILABILITY] == ["online"] * 2)
        process.kill()
    until(lambda: heard[AVAILABILITY][-1] == "offline")
    assert [len(payloads) for topic, payloads in heard.items() if topic.endswith("/config")] == [2]


def test_password_and_tls(broker, tmp_path, monkeypatch, caplog):
    cert, key, passwords = tmp_path / "cert.pem", tmp_path / "key.pem", tmp_path / "passwords"
    request = [
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-subj",
        "/CN=test",
        "-addext",
    ]
    request += ["subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([program("openssl"), *request], check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "lab", "right horse"], check=True)
    broker.start(
        f"password_file {passwords}", f"cafile {cert}", f"certfile {cert}", f"keyfile {key}", "require_certificate true"
    )
    heard = broker.listen()
    settings = {"port": broker.guarded, "username": "lab", "tls": True, "cert_file": cert, "key_file": key}
    monkeypatch.setenv("VITALFLOW_MQTT_PASSWORD", "wrong horse")
    broker.sink(**settings, ca_file=cert)(TABLE)
    assert "The broker refused" in caplog.text
    monkeypatch.setenv("VITALFLOW_MQTT_PASSWORD", "right horse")
    broker.sink(**settings)(TABLE)
    assert "certificate verify failed" in caplog.text
    assert not heard
    broker.sink(**settings, ca_file=cert)(TABLE)
    until(lambda: len(heard.get(ROW, [])) == 3)
    assert "horse" not in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"host": "broker.example"}, "tls: true"),
        ({"host": "mqtt://localhost:1883"}, "bare name"),
        ({"topic": "home/#"}, "without"),
        ({"discovery_prefix": "a//b"}, "empty level"),
        ({"username": "lab"}, "VITALFLOW_MQTT_PASSWORD"),
        ({"ca_file": "ca.pem"}, "only with TLS"),
        ({"tls": True, "ca_file": "missing.pem"}, "Cannot load missing.pem"),
        ({"expire_s": 1}, "between rows"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_connecting(settings, message, monkeypatch):
    monkeypatch.delenv("VITALFLOW_MQTT_PASSWORD", raising=False)
    with pytest.raises(UserError, match=message):
        Mqtt(**{"host": "localhost", **settings}).describe(TABLE.stream)
