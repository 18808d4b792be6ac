"""What is promised to stay: the public names, and stored plans."""

import json
import re
from pathlib import Path

import pytest

import dronetank

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "data" / "plans" / "version-1"


def test_the_readme_example_runs(tmp_path, monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(example, names)
    assert len(example.splitlines()) <= 10
    assert dronetank.load_plan("out").data == names["plan"].data > 0
    assert "MB" in capsys.readouterr().out


def test_every_public_name_loads():
    assert all(callable(getattr(dronetank, name)) for name in dronetank.__all__)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 99}, "version 99, is newer.*Upgrade"), ({"sensors": []}, "damaged"), ({"sorties": []}, "damaged")],
)
def test_a_newer_or_damaged_plan_is_refused(change, message, tmp_path):
    stored = json.loads((STORED / "plan.json").read_text(encoding="utf-8"))
    (tmp_path / "plan.json").write_text(json.dumps(stored | change))
    with pytest.raises(dronetank.InputError, match=message):
        dronetank.load_plan(tmp_path)
