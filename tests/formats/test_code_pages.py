"""Names in Cyrillic and East Asian code pages."""

import pytest
from numpy.testing import assert_array_equal

from tests.support.formats import read
from tests.support.runs import command
from trajrecon.core.errors import InputError
from trajrecon.formats.text import read_text
from trajrecon.mission.document import load_document
from trajrecon.mission.loading import load_mission

NAMES = {
    "cp1251": ("Время", "Высота", "Полёт ракеты"),
    "gbk": ("时间", "高度", "探空火箭"),
    "shift_jis": ("時刻", "ポイント高度", "観測ロケット"),  # the second byte of ポ is a |
    "euc_kr": ("시간", "고도", "시험 비행"),
    "big5": ("時間", "高度", "試驗飛行"),
}


@pytest.mark.parametrize("encoding", NAMES)
def test_a_header_and_its_labels(tmp_path, encoding):
    time, height, label = NAMES[encoding]
    (path := tmp_path / "a.csv").write_bytes(f"{time} [s]|{height} [m]|id\n1|5|{label}\n2|6|b\n".encode(encoding))
    table = read(path, {"height": "m"}, columns={"time": time, "height": height}, where={"id": label})
    assert_array_equal(table.columns["height"], [5])
    listing = command("check", path).stdout
    assert f"{time} [s], {height} [m]" in listing
    assert "not UTF-8" in listing


@pytest.mark.parametrize("encoding", NAMES)
def test_a_name_in_a_mission(tmp_path, encoding):
    name = NAMES[encoding][2]
    (path := tmp_path / "m.yaml").write_bytes(f"name: {name}\nformat: 1\n".encode(encoding))
    document = load_document(path)
    assert document.data["name"] == name
    assert name.split()[0] in str(document.findings[0])
    with pytest.raises(InputError, match=r"m\.yaml \(read as "):
        load_mission(path)
    path.write_bytes(f"format: 1  # {name}\n".encode(encoding))
    assert not load_document(path).findings


@pytest.mark.parametrize("encoding", NAMES)
def test_the_mission_settles_a_name_too_short_to_guess(tmp_path, encoding):
    name = NAMES[encoding][1][-1]
    (path := tmp_path / "a.csv").write_bytes(f"time [s],{name} [m]\n1,5\n".encode(encoding))
    assert_array_equal(read(path, {"height": "m"}, columns={"height": name}).columns["height"], [5])


@pytest.mark.parametrize(
    "text",
    [
        "Größe [µm], Höhe [°]",
        "elevação; aceleração",
        "m/s² ± 3 °C \u2013 “été” …",
        "Ångström, Tromsø, Væröy",
        "déjà été créé",
    ],
)
def test_western_text_stays_windows_1252(tmp_path, text):
    (path := tmp_path / "a.txt").write_bytes(text.encode("cp1252"))
    assert read_text(path) == text
