"""A mission that passes a limit is refused for that reason, before it is parsed in full."""

import pytest

from trajrecon.core.errors import InputError
from trajrecon.mission import limits
from trajrecon.mission.document import DEEPEST_INCLUDE, load_document

UNPARSED = "\n" * 3 + "[]: {{ this would be a fault of syntax"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "m.yaml").write_text(text)
        return load_document(tmp_path / "m.yaml").data

    return load


def test_values_are_counted_exactly_over_includes_and_aliases(load, tmp_path, monkeypatch):
    (tmp_path / "more.yaml").write_text("c: [1, 2]")
    text = "a: &a {x: 1, y: [2, 3]}\nb: *a\ninclude: more.yaml"
    monkeypatch.setattr(limits, "MOST_VALUES", 16)
    assert load(text)["c"] == [1, 2]
    monkeypatch.setattr(limits, "MOST_VALUES", 15)
    with pytest.raises(InputError, match=r"more\.yaml, line 1: the mission is too large"):
        load(text)


def test_a_long_list_is_not_blamed_on_aliases(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_VALUES", 1000)
    with pytest.raises(InputError, match=r"line 1000: the mission is too large.*1,000 values") as caught:
        load("edits:\n" + "- 1\n" * 2000 + UNPARSED)
    assert "alias" not in str(caught.value)


def test_aliases_that_multiply(load):
    levels = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(30))
    with pytest.raises(InputError, match="line 7: aliases multiply"):
        load("a0: &a0 1\n" + levels + UNPARSED)


def test_nesting(load):
    assert load("a: " + "[" * 40 + "]" * 40)
    with pytest.raises(InputError, match="line 1: this is nested more than 40 deep"):
        load("a: " + "[" * 100_000)
    with pytest.raises(InputError, match=r"line 2: the alias \*a nests more than 40 deep"):
        load("a: &a " + "[" * 40 + "]" * 40 + "\nb: [*a]")


def test_a_long_chain_of_includes_is_not_called_a_loop(load, tmp_path):
    for number in range(DEEPEST_INCLUDE):
        (tmp_path / f"{number}.yaml").write_text(f"include: {number + 1}.yaml")
    with pytest.raises(InputError, match="makes a chain of over 16 files"):
        load("include: 0.yaml")


def test_a_long_text_means_what_a_short_one_does(load):
    text = "a: [010, '1', 1e-5, no, ~, 1:30, \"\\ud83d\\ude80\"]\nb: {<<: {c: 2 m}}\n"
    for own in (text, text.replace("\\", "")):
        assert load("#" * 60_000 + "\n" + own) == load(own)
