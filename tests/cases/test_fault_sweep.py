"""Every fault of `log_faults` on several simulated flights. None may end in a wrong result that nothing warns of."""

import importlib
import pkgutil
import zlib
from collections import Counter

import pytest

from tests.support import log_faults
from tests.support.rocket_logs import rocket_logs, run_logs

pytestmark = pytest.mark.slow
KINDS = {
    module.name: importlib.import_module(f"{log_faults.__name__}.{module.name}").FAULTS
    for module in pkgutil.iter_modules(log_faults.__path__)
}
FLIGHTS_OF_EACH = 6
ENDINGS = ("right, in silence", "right, with a warning", "warned of or refused", "wrong, in silence")


def ending(outcome):
    """A result is right if no error of position or velocity is ever over 4 sigma."""
    is_accepted = outcome.code == 0 and outcome.summary["consistent"]
    if is_accepted and outcome.worst <= 4:
        return ENDINGS[bool(outcome.messages)]
    return ENDINGS[3 if is_accepted and not outcome.messages else 2]


def test_the_sweep_has_over_200_flights():
    assert FLIGHTS_OF_EACH * sum(map(len, KINDS.values())) >= 200


@pytest.mark.parametrize("kind", KINDS)
def test_no_fault_gives_a_wrong_result_in_silence(tmp_path, kind):
    counts, silent = Counter(), []
    for name, fault in KINDS[kind].items():
        for index in range(FLIGHTS_OF_EACH):
            fault(logs := rocket_logs(seed := zlib.crc32(f"{name} {index}".encode())))
            counts[own := ending(outcome := run_logs(logs, tmp_path / f"{name}_{index}"))] += 1
            silent += [(name, seed, outcome.worst)] * (own == ENDINGS[3])
    print(f"\n{kind}: {counts.total()} flights;", "; ".join(f"{own}: {counts[own]}" for own in ENDINGS))
    assert not silent


def test_sound_flights_get_no_finding(tmp_path):
    outcomes = [run_logs(rocket_logs(seed), tmp_path / str(seed)) for seed in range(40)]
    print(f"\nsound: {Counter(map(ending, outcomes))}; the worst error is {max(o.worst for o in outcomes):.1f} sigma")
    assert [outcome.messages for outcome in outcomes if outcome.messages or not outcome.is_solved] == []
