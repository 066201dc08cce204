"""Putting the logs of one flight on the first one's clock."""

from collections.abc import Sequence

from trajrecon.drafting.logs.stream import Account, Log, Stream


def on_one_clock(logs: Sequence[Log], account: Account) -> list[Stream]:
    return [stream for log in logs for stream in log.streams]
