"""The mission of a rocket, from the pad to the ground."""

from collections.abc import Sequence

from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.draft import Draft
from trajrecon.drafting.flights.site import Site
from trajrecon.drafting.logs.stream import Account, Stream


def is_rocket(streams: Sequence[Stream]) -> bool:
    return False


def draft_rocket(streams: Sequence[Stream], site: Site | None, account: Account) -> Draft:
    raise InputError("these logs show no rocket's flight")
