"""Files that say two things, or that mean something other than what they would be read as."""

import h5py
import numpy as np
import pytest

from tests.support.formats import read, tdm_text, told
from tests.support.runs import command, standard_fixes, standard_mission
from trajrecon.core.errors import InputError
from trajrecon.formats.icgem import read_icgem
from trajrecon.formats.soundings.sounding import read_sounding
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.document import load_document

EPOCH = "2024-02-01T03:45:00Z"
WANTED = {"height": "m", "latitude": "rad", "pressure": "Pa", "specific_force_x": "m/s^2", "range": "m"}
LINK = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "CAPE", "PARTICIPANT_2": "SAT", "PATH": "1,2,1"}
RANGES = [("RANGE", EPOCH, 2)]


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / "a.txt").write_text(text)
        return path

    return saved


@pytest.fixture
def table(saved):
    return lambda text, **data: read(saved(text), WANTED, EPOCH, **data)


def test_a_row_of_units_must_agree_with_the_header(table, saved):
    assert table("time [s],height [ft]\nsec,FT\n1,1\n").columns["height"] == [0.3048]
    with pytest.raises(InputError, match=r"column 2 .* the unit 'm', but the row below it gives 'ft'"):
        table("time [s],height [m]\ns,ft\n1,1\n")
    with pytest.raises(InputError, match="the unit 'degC', but the row below it gives 'degF'"):
        read_sounding(saved("height [m],temperature [degC]\nm,degF\n0,20\n1000,10\n"))


def test_a_row_of_units_may_give_the_form_of_the_time(table):
    found = table("time,height\nhh:mm:ss,ft\n03:45:02,1\n", columns={"time": {"scale": "UTC"}})
    assert (found.time, found.columns["height"]) == ([2], [0.3048])


@pytest.mark.parametrize(
    ("name", "unit", "size"),
    [("specific_force_x", "ft/s2", 0.3048), ("pressure", "mb", 100), ("latitude", "deg N", np.pi / 180)],
)
def test_units_as_headers_write_them(table, name, unit, size):
    assert table(f"time [s],{name} [{unit}]\n0,1\n").columns[name] == pytest.approx([size])


def test_degrees_south_do_not_pass_for_north(table):
    with pytest.raises(InputError, match="gives the unit 'deg S'"):
        table("time [s],lat [deg S]\n0,1\n", columns={"latitude": {"from": "lat", "unit": "deg"}})


@pytest.mark.parametrize(
    ("name", "unit", "said"),
    [("alt_ft", "m", "suggests ft"), ("alt_ft", "ft", ""), ("alt_m", "0.1 m", ""), ("alt_AGL", "m", "the ground")],
)
def test_a_name_that_belies_the_mission_earns_a_note(table, name, unit, said):
    notes = "".join(told(table(f"time [s],{name}\n0,1\n", columns={"height": {"from": name, "unit": unit}})))
    assert said in notes and bool(said) == bool(notes)


@pytest.mark.parametrize(
    ("mark", "other", "is_doubted"), [(";", "999", True), (";", "0.125", False), (",", "9", False)]
)
def test_a_point_that_may_separate_thousands_earns_a_note(table, mark, other, is_doubted):
    notes = told(table(f"time [s],range [m]\n0,{other}\n1,123.456\n".replace(",", mark)))
    assert ["line 3: the point in '123.456'" in note for note in notes] == [True] * is_doubted


@pytest.mark.parametrize(
    ("times", "is_clock"),
    [
        (np.r_[34550:34560, 34600:34610], True),
        (np.r_[35958:35960:0.25, 40000:40002:0.25], True),
        (np.r_[34550:34610], False),
        (np.r_[0:20, 100:120], False),
        (np.r_[0:1000:50], False),
    ],
)
def test_a_clock_without_colons_earns_a_note(table, times, is_clock):
    notes = told(table("time [s],height [m]\n" + "".join(f"{time},1\n" for time in times)))
    assert ["hhmmss" in note for note in notes] == [True] * is_clock


def test_seconds_of_a_local_day_need_their_offset(table):
    text, time = "time [UTC+2],height [m]\n20701,1\n", {"format": "time_of_day", "unit": "s"}
    with pytest.raises(InputError, match=r"the zone 'UTC\+2'"):
        table(text, columns={"time": time})
    assert table(text, columns={"time": time | {"offset": "-2 h"}}).time == [1]


@pytest.mark.parametrize("xml", [False, True])
def test_the_unit_of_a_tdms_metadata_is_heeded(table, xml):
    def corrected(unit):
        text = tdm_text([(LINK | {"CORRECTION_RANGE": f"5 [{unit}]", "CORRECTIONS_APPLIED": "NO"}, RANGES)], xml)
        return table(text.replace(f">5 [{unit}]", f' units="{unit}">5'))

    assert corrected("km").columns["range"] == [7000]
    with pytest.raises(InputError, match="CORRECTION_RANGE is in 'm', but must be in km"):
        corrected("m")


def test_a_misspelt_keyword_earns_a_note(table):
    (note,) = told(table(tdm_text([(LINK | {"RANGE_UNIT": "s"}, RANGES)]), two_way="half"))
    assert "RANGE_UNIT is no keyword" in note and "if it is RANGE_UNITS" in note


def test_refractivity_is_in_parts_per_million(saved):
    assert read_sounding(saved("height [m],refractivity [ppm]\n0,320\n1000,280\n")).refractivity.tolist() == [320, 280]
    for index in ("0.00032", "1.00032"):
        with pytest.raises(InputError, match="line 2: no air has so little refractivity"):
            read_sounding(saved(f"height [m],refractivity\n0,{index}\n1000,{index}\n"))


@pytest.mark.parametrize(("column", "said"), [("relative_humidity [%]", "a fraction"), ("wind_speed [m/s]", "no wind")])
def test_a_sounding_that_loses_its_humidity_or_wind_earns_a_note(saved, column, said):
    (note,) = told(read_sounding(saved(f"height [m],temperature [degC],{column}\n0,20,0.8\n1000,10,0.7\n")))
    assert said in note


@pytest.mark.parametrize(
    ("norm", "c20", "due"), [("", -1.08263e-3, "unnormalized"), ("norm unnormalized", -4.84165e-4, "fully_normalized")]
)
def test_a_field_with_the_wrong_norm_is_refused(saved, norm, c20, due):
    path = saved(f"earth_gravity_constant 3.986e14\nradius 6378136.3\n{norm}\nend_of_head\ngfc 2 0 {c20} 0\n")
    with pytest.raises(InputError, match=f"Write `norm {due}`"):
        BodySettings(gravity={"file": path.name, "degree": 2}).build(read_icgem(path, 2, 0))


@pytest.mark.parametrize("alias", ["*first", "[*first]"])
def test_a_merged_path_stays_relative_to_the_file_that_names_it(tmp_path, saved, alias):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit" / "imu.yaml").write_text("data: {file: imu.csv}\nother: {file: a.csv}\n")
    document = load_document(saved(f"a: &first {{include: kit/imu.yaml}}\nb: {{<<: {alias}, other: {{file: b.csv}}}}"))
    assert [document.place(("b", key, "file")).folder for key in ("data", "other")] == [tmp_path / "kit", tmp_path]


def test_a_conditioned_file_of_arrays_still_counts_rows(tmp_path):
    fixes = standard_fixes()
    fixes["latitude [deg]"] = np.where(np.arange(len(fixes["time [s]"])) == 4, 95, fixes["latitude [deg]"])
    with h5py.File(tmp_path / "fixes.h5", "w") as file:
        for name in list(fixes)[:4]:
            file[name] = fixes[name]
    settings = ("--set", "sensors.gnss.data.file=fixes.h5", "--set", "sensors.gnss.conditioning=[{step: held}]")
    assert "fixes.h5, row 5: the latitude" in command("check", standard_mission(tmp_path), *settings).stderr
