"""Each sensor's folder, and what is in it."""

import pytest

from dronetank.adapters.fetching.folders import make_folders, size_bytes
from dronetank.mission.errors import InputError


def test_every_id_gets_a_folder_of_its_own_inside(tmp_path):
    ids = ["well 1", "AA:BB", "-v", "a/b", "a_b", "a\\b", "..", ".", "../up", "x" * 300, "x" * 301, "Ünï"]
    folders = make_folders(tmp_path / "data", ids)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
    assert sorted(folders.values()) == sorted((tmp_path / "data").iterdir())
    assert [folders[sensor].name for sensor in ids[:3]] == ids[:3]


def test_two_names_of_one_folder_are_kept_apart(tmp_path):
    """As on a card that does not tell upper case from lower."""
    (tmp_path / "a").mkdir()
    (tmp_path / "A").symlink_to("a")
    folders = make_folders(tmp_path, ["a", "A"])
    assert not folders["a"].samefile(folders["A"])


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(InputError, match="--into"):
        make_folders(tmp_path, ["a"])


def test_the_size_counts_hidden_and_nested_files_but_no_links(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "photo").write_bytes(bytes(10))
    (tmp_path / ".partial").write_bytes(bytes(3))
    (tmp_path / "loop").symlink_to(tmp_path)
    assert (size_bytes(tmp_path), size_bytes(tmp_path / "gone")) == (13, 0)
