"""`dronetank probe`, against a real server on loopback."""

import json
import random
import time
import tomllib

import pytest
from typer.testing import CliRunner

import dronetank
from dronetank.adapters.fetching.record import read_record
from dronetank.cli import app
from dronetank.mission.errors import InputError
from support.invoke import run_command
from support.loggers import BLOCK, BreakOff, Logger, on_disk, serve_http

pytestmark = pytest.mark.slow

DATA = random.Random(0).randbytes(600_000)


@pytest.fixture
def logger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logger = Logger(tmp_path / "sensor")
    logger.write("log.csv", DATA)
    with serve_http(logger) as logger.url:
        yield logger


def test_it_measures_the_link_and_its_settings_can_be_pasted(logger, tmp_path):
    began_s = time.monotonic()
    logger.on_block = lambda: time.sleep(0.006 if logger.sent_bytes else 0.3)
    said = run_command("probe", logger.url, "--into", "bench").stdout
    took_s = time.monotonic() - began_s
    assert on_disk(tmp_path / "bench") == {"log.csv": DATA}
    assert "data_mb was 0.6" in said
    radio = tomllib.loads("\n".join(line for line in said.splitlines() if line.startswith("  ")))["radio"]
    assert 0.3 <= radio["connect_s"] < took_s
    assert 8e-3 * len(DATA) / took_s <= radio["max_rate_kbps"] < 2 * 8e-3 * BLOCK / 0.006
    assert dronetank.Settings(radio=radio).radio.max_rate_kbps == radio["max_rate_kbps"]


def test_it_stops_in_time_and_says_what_is_still_waiting(logger, tmp_path):
    logger.on_block = lambda: time.sleep(0.1)
    result = json.loads(
        run_command("probe", logger.url + "log.csv", "--into", "bench", "--seconds", 2, "--json").stdout
    )
    assert result["bytes"] == (tmp_path / "bench" / "log.csv").stat().st_size > 0
    assert (result["waiting"], result["done"]) == (len(DATA) - result["bytes"], False)


def test_it_calls_again_after_a_break(logger, tmp_path):
    def break_once():
        if logger.sent_bytes > 100_000:
            logger.on_block = lambda: None
            raise BreakOff

    logger.on_block = break_once
    probed = dronetank.probe(logger.url + "log.csv", "bench")
    assert (probed.bytes, probed.waiting, probed.done, probed.error) == (len(DATA), 0, True, None)


def test_a_failure_still_gives_the_keys_and_no_password(logger):
    url = logger.url.replace("://", "://ann:s3cret@") + "missing"
    result = CliRunner().invoke(app, ["probe", url, "--into", "bench", "--json"])
    keys = json.loads(result.stdout)
    assert (result.exit_code, keys["bytes"], keys["waiting"], keys["done"]) == (1, 0, None, False)
    assert (keys["rate_kbps"], keys["error"]) == (None, "missing: the sensor answers 404 Not Found")
    assert "s3cret" not in result.output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["http://{address}/log", "--into", "bench"], "one sensor's address"),
        (["192.168.4.1/log", "--into", "bench"], "starts with its scheme"),
        (["URL"], "--into"),
        (["URL", "--into", "bench", "--seconds", "nan"], "--seconds"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_made(logger, tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        run_command("probe", *(logger.url if word == "URL" else word for word in words))
    assert not (tmp_path / "bench").exists()


def test_in_a_project_an_id_will_do_and_each_probe_is_recorded(logger, tmp_path):
    address = logger.url.removeprefix("http://")[:-1]
    (tmp_path / "sensors.csv").write_text(f"id,lat,lon,address\nnorth/3,47,8,{address}\nwell,47.001,8,\n")
    (tmp_path / "dronetank.toml").write_text(
        '[plan]\nsensors = "sensors.csv"\n[collect]\nfetch = "http://{address}/log.csv"\n'
    )
    run_command("probe", "north/3")
    logger.grow("log.csv", b"more")
    run_command("probe", "north/3")
    assert list(on_disk(tmp_path / "data").values()) == [DATA + b"more"]
    records = [read_record(file) for file in tmp_path.glob("visits/probes/*.jsonl")]
    contacts = sorted((one.bytes, one.sensor, one.done) for record in records for one in record.contacts)
    assert contacts == [(4, "north/3", True), (len(DATA), "north/3", True)]
    assert {record.kind for record in records} == {"probe"}
    for name, message in (("wel", "Did you mean well"), ("well", "no address")):
        with pytest.raises(InputError, match=message):
            run_command("probe", name)
