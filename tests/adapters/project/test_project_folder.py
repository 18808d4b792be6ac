"""Finding a project, its visits and its choices."""

import json
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from dronetank import InputError
from dronetank.adapters.project.folder import find_project, project_of, require_project


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "dronetank.toml").write_text('[collect]\nfetch = "http://{address}/"\nat-once = 3')
    monkeypatch.chdir(tmp_path)
    return require_project()


def add_plan(folder, planned_s):
    folder.mkdir(parents=True)
    (folder / "plan.json").write_text("{}")
    (folder / "visit.json").write_text(json.dumps({"planned_s": planned_s}))
    return folder


def test_it_is_found_from_any_folder_inside(project, tmp_path, monkeypatch):
    visit = add_plan(project.visit(date(2027, 3, 1)), 1)
    assert (project_of(visit), project_of(Path("out"))) == (project, None)
    monkeypatch.chdir(visit)
    assert find_project().data.resolve() == tmp_path / "data"
    assert find_project().choices.fetching.at_once == 3
    assert find_project(tmp_path.parent) is None


def test_the_current_visit_is_the_one_planned_last_whatever_its_date(project):
    with pytest.raises(InputError, match="dronetank plan"):
        project.current_visit()
    later = add_plan(project.visit(date(2027, 4, 1)), 10)
    sooner = add_plan(project.visit(date(2027, 3, 1)), 20)
    replaced = add_plan(sooner / "earlier" / "1", 5)
    assert project.current_visit() == sooner
    assert project.plans() == [(sooner, sooner), (replaced, sooner), (later, later)]
    assert project.flight_log(sooner) != project.flight_log(sooner)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[colect]\nsteer = true", "colect: unknown key. Did you mean collect"),
        ("[collect]\nstere = false", r"\[collect\] stere: unknown key. Did you mean steer"),
        ('[collect]\nsteer = "no"', r"\[collect\] steer: should be a valid boolean"),
        ("[collect]\nat-once = 1\nat_once = 2", "a key twice"),
        ("collect = 3", "should be a section"),
        ("[collect]\nfetch = http://x", "not valid TOML.*line 2"),
    ],
)
def test_a_wrong_choice_is_named(project, text, message):
    project.file.write_text(text)
    with pytest.raises(InputError, match=f"dronetank.toml: .*{message}"):
        _ = project.choices.fetching


@pytest.mark.slow
def test_it_loads_nothing_that_a_small_computer_would_wait_for():
    code = "import sys, dronetank.adapters.project.folder; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numba", "scipy", "shapely", "pandas"} & set(loaded.stdout.split())
