"""A benchmark rewrites its own table and nothing else."""

import results


def test_filling_an_empty_place_leaves_the_next_section(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "DOCS", tmp_path)
    page, rest = tmp_path / "speed.md", "<!-- end -->\nText\n<!-- two -->\n<!-- end -->\n"
    page.write_text("<!-- one -->\n" + rest)
    for value in (1, 2):
        results.publish("one", ["Runs"], [[value]], "speed")
        assert page.read_text() == f"<!-- one -->\n| Runs |\n| --- |\n| {value} |\n" + rest
