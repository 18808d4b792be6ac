"""Ids and addresses go into the user's command as text."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dronetank.adapters.fetching.folders import folder_name
from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.template import Template, split
from dronetank.mission.errors import InputError

INTO = Path("/data dir")


def call(sensor, address="10.0.0.7"):
    return Call(sensor, address, INTO / folder_name(sensor))


def test_the_command_is_split_first_and_filled_in_once():
    template = Template("echo 'two words' -o {dir}/data http://{address}/log {id} %{http_code}")
    assert template.filled(call("a b; $(c) {dir}")) == [
        *("echo", "two words", "-o", "/data dir/a b; $(c) {dir}/data"),
        *("http://10.0.0.7/log", "a b; $(c) {dir}", "%{http_code}"),
    ]
    assert template.unknown_fields == []
    assert Template("echo {adress}").unknown_fields == ["{adress}"]


@pytest.mark.parametrize(
    ("command", "sensor", "address", "objection"),
    [
        ("echo {id}", "-v", "x", "option"),
        ("echo {address}:log", "a", "-v", "option"),
        ("echo --name={id} {dir}", "-v", "x", None),
        ("echo data/{id}", "../up", "x", "out of the folder"),
        ("echo {id}", "/top", "x", "out of the folder"),
        ("echo {dir}/{id}.bin", "../up", "x", None),
        ("echo {address}", "a", "/dev/rfcomm0", None),
        ("echo {address}", "a", None, "no address"),
        ("echo {id}", "a", None, None),
        ("echo {id}", "a\0b", "x", "null"),
        ("sh -c 'echo {id}'", "a; b", "x", "script"),
        ("sh -c 'echo {id}'", "plain-1", "x", None),
        ("sh -c 'echo \"$1\"' sh {id}", "a; b", "x", None),
    ],
)
def test_text_that_could_be_taken_for_more_is_named(command, sensor, address, objection):
    found = Template(command).objection(call(sensor, address))
    assert found is None if objection is None else objection in found


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text("ab-./\\ {}$;'\n", max_size=6) | st.text(max_size=300))
@pytest.mark.slow
def test_any_id_gives_the_same_words_and_a_path_in_its_own_folder(sensor):
    template = Template("echo {dir}/{id}.bin {id}")
    _, path, name = template.filled(call(sensor))
    assert Path(path).parent.parent == INTO
    assert ".." not in Path(path).parts
    assert len(Path(path).name.encode()) < 255
    assert name == sensor
    assert template.objection(call(sensor)) or not name.startswith("-")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "empty"),
        ("echo 'open", "quotes"),
        ("no-such-program {dir}", "cannot run"),
        ("{id} now", "may not choose the program"),
        ("echo {id} > {dir}/x", "without a shell"),
    ],
)
def test_a_command_that_cannot_work_is_refused_before_the_flight(command, message):
    with pytest.raises(InputError, match=message):
        Template(command)


def test_on_windows_a_backslash_is_part_of_a_path():
    text = r"""C:\bin\get.exe "D:\my data\" 'a b' {dir}\log#1"""
    assert split(text, on_windows=True) == ["C:\\bin\\get.exe", "D:\\my data\\", "a b", "{dir}\\log#1"]
    assert split(r"get a\ b 'c\d' #1", on_windows=False) == ["get", "a b", "c\\d", "#1"]


def test_a_batch_file_gets_nothing_that_cmd_would_read(tmp_path):
    (script := tmp_path / "get.bat").touch(0o755)
    assert "cmd.exe" in Template(f"{script} {{id}}").objection(call("a&b"))
