"""The spellings of a radar's track flag."""

import numpy as np
import pytest

import trajrecon
from tests.sensors.radar.test_radar_flights import BASIC, TAGS, measured, prepared, write
from trajrecon.sensors.base import Status

OFF = (TAGS > 50) & (TAGS < 90)


def flagged(folder, cells):
    mission = write(folder, measured(*BASIC))
    lines = (folder / "radar.csv").read_text().splitlines()
    (folder / "radar.csv").write_text("".join(f"{a},{b}\n" for a, b in zip(lines, ["on_track", *cells], strict=True)))
    return mission


@pytest.mark.parametrize(("off", "on"), [("FALSE", "TRUE"), ("False", "True"), ("no", "yes")])
def test_words_mean_what_numbers_do(tmp_path, off, on):
    status = prepared(flagged(tmp_path, np.where(OFF, off, on)), "status")
    assert ((status == Status.EXCLUDED) == OFF[:, None]).all()


@pytest.mark.parametrize(("cell", "words"), [("0", "0 in every row"), ("FALSE", "0 in every row"), ("LOCK", "line 2")])
def test_a_flag_that_leaves_nothing_or_cannot_be_read_is_refused(tmp_path, cell, words):
    with pytest.raises(trajrecon.InputError, match=words):
        trajrecon.preprocess(flagged(tmp_path, [cell] * len(TAGS)))
