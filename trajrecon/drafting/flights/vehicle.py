"""The mission of an aircraft or a car: one phase, which its IMU drives."""

from collections.abc import Sequence

from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.draft import Draft
from trajrecon.drafting.flights.site import Site
from trajrecon.drafting.logs.stream import Account, Stream


def draft_vehicle(streams: Sequence[Stream], site: Site | None, account: Account) -> Draft:
    raise InputError("these logs show no rocket's flight")
