"""What is promised to stay: the public names, and stored plans."""

import json
import re
from pathlib import Path

import pytest

import dronetank
from support.invoke import run_command

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "data" / "plans" / "version-1"


@pytest.mark.slow
def test_the_readme_example_runs(tmp_path, monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example, names)
    assert len(example.splitlines()) <= 10
    assert dronetank.load_plan("out").data == names["plan"].data > 0
    assert "MB" in capsys.readouterr().out


@pytest.mark.slow
def test_python_does_a_day_as_the_commands_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text("Tag,lat,lon\na,47,8\nb,47.002,8\nc,47.004,8\n")
    Path("drone.toml").write_text('effort = 0\n[drone]\nbattery_wh = 80\n[columns]\nid = "Tag"\n')
    Path("copter.param").write_text("WP_SPD,6\n")
    plan = dronetank.plan("s.csv", "drone.toml", params="copter.param", steer=False)
    run_command("plan", "s.csv", "--config", "drone.toml", "--params", "copter.param", "--no-steer")
    assert plan == dronetank.load_plan("out")
    (log,) = dronetank.fly(plan, "out", simulator="built-in")
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 4])
    left = dronetank.verdict(plan, dronetank.replay(plan, folder="out")).left.bytes
    rest = dronetank.plan("s.csv", after=("out", log))
    run_command("plan", "s.csv", "-o", "rest", "--after", "out", log)
    assert rest.sorties == dronetank.load_plan("rest").sorties
    assert rest.waiting == pytest.approx(left, rel=0.01)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("[drone]\nbatery_wh = 5", {"drone": {"batery_wh": 5}}),
        ("[drone]\nbattery_wh = -1", {"drone": {"battery_wh": -1}}),
        ('sorties = "many"', {"sorties": "many"}),
    ],
)
def test_bad_settings_get_the_words_that_their_file_would(table, keys, tmp_path):
    (tmp_path / "s.toml").write_text(table)
    with pytest.raises(dronetank.InputError) as of_file:
        run_command("plan", "example:creek", "--config", tmp_path / "s.toml")
    for call in (lambda: dronetank.Settings(**keys), lambda: dronetank.plan("example:creek", keys)):
        with pytest.raises(dronetank.InputError) as in_python:
            call()
        assert str(of_file.value) == f"{tmp_path / 's.toml'}: {in_python.value}"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dronetank.plan("missing.csv"), "missing.csv"),
        (lambda: dronetank.plan(5), "give a file"),
        (lambda: dronetank.plan("example:creek", 5), "give Settings"),
        (lambda: dronetank.plan("example:creek", after="out"), "folder and its logs"),
        (lambda: dronetank.export("out", "elsewhere"), "load_plan"),
        (lambda: dronetank.replay("out", "a.tlog"), "load_plan"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(dronetank.InputError, match=message):
        call()


def test_every_public_name_loads_and_is_in_the_manual():
    assert all(callable(getattr(dronetank, name)) for name in dronetank.__all__)
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in dronetank.__all__ if f"`{name}" not in manual] == []


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "version 99, is newer.*Upgrade"), ({"sensors": []}, "damaged"), ({"sorties": []}, "damaged")],
)
def test_a_newer_or_damaged_plan_is_refused(change, message, tmp_path):
    stored = json.loads((STORED / "plan.json").read_text(encoding="utf-8"))
    (tmp_path / "plan.json").write_text(json.dumps(stored | change))
    with pytest.raises(dronetank.InputError, match=message):
        dronetank.load_plan(tmp_path)
