"""From the raw logs of one flight to its mission."""

from collections.abc import Sequence
from pathlib import Path

from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.clocks import on_one_clock
from trajrecon.drafting.flights.site import parse_site
from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account
from trajrecon.drafting.rockets.mission import draft_rocket
from trajrecon.drafting.rockets.sketch import sketch_rocket
from trajrecon.drafting.vehicles.mission import draft_vehicle

MISSION = "mission.yaml"


def init(
    paths: Sequence[Path], folder: Path, site: str | None = None, force: bool = False, answers: Answers | None = None
) -> Account:
    """Write the mission in `folder`. On an InputError nothing has been written."""
    mission, account, place = folder / MISSION, Account(), None if site is None else parse_site(site)
    if mission.exists() and not force:
        raise InputError(f"{mission} exists and would be replaced. Choose another folder with --to, or add --force")
    streams = on_one_clock(read_logs(paths, account, answers), account, answers.offsets if answers else ())
    sketch = sketch_rocket(streams)
    draft = draft_rocket(sketch, streams, place, account) if sketch else draft_vehicle(streams, place, account)
    heading = [f"Written by `trajrecon init`. Times are on the clock of {paths[0].name}."]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        mission.write_text(draft.text(paths[0].name, heading, folder), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another folder with --to") from None
    return account
