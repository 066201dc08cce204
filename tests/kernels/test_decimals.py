import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trajrecon.kernels import decimals


def digits(least, most):
    return st.text("0123456789", min_size=least, max_size=most)


def joined(*parts):
    """Each part is a strategy, or a list of the texts that it may be."""
    return st.tuples(*(st.sampled_from(part) if isinstance(part, list) else part for part in parts)).map("".join)


MANTISSAS = joined(digits(1, 22), ["", "."], digits(0, 22)) | joined(["."], digits(1, 9))
NUMBERS = joined(["", "-"], MANTISSAS, st.just("") | joined(["e", "E"], ["", "-", "+"], digits(1, 3)))
FORMATTED = st.builds(format, st.floats(-1e9, 1e9), st.sampled_from([".10e", ".6f", ".15g", ".17g"]))


@settings(max_examples=500)
@given(st.lists(NUMBERS | FORMATTED, min_size=4, max_size=4))
def test_numbers_have_the_bits_that_python_gives_them(cells):
    columns = np.empty((2, 2))
    assert decimals.parse("{};{}\n{};{}\n".format(*cells).encode(), ord(";"), columns)
    assert columns.T.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1,2",
        "1\n",
        "1,\n",
        "1,2,3\n",
        "1,2\n3,4\n",
        "1,-\n",
        "1,.\n",
        "1,2e\n",
        "1,2e",
        "1, 2\n",
        "1,nan\n",
        "1,1.2.3\n",
    ],
)
def test_anything_else_is_declined(text):
    assert not decimals.parse(text.encode(), ord(","), np.empty((2, 1)))


def as_python_writes(rows):
    return "".join(",".join("" if np.isnan(x) else f"{x:.15g}" for x in row) + "\n" for row in rows)


@given(st.lists(st.floats(), min_size=4, max_size=4))
def test_any_number_is_written_as_python_writes_it(cells):
    rows = np.reshape(cells, (2, 2))
    assert decimals.format_rows(rows) == as_python_writes(rows)


def test_digits_are_rounded_as_python_rounds_them_at_ties_and_carries():
    random = np.random.default_rng(0)
    tens = 10.0 ** np.arange(-12, 18)
    ties = (random.integers(10**14, 10**15, (300, 1)) + 0.5) / 1e14 * tens
    short = random.integers(1, 1000, (100, 1)) * tens
    values = np.vstack([tens, tens * (1 - 5e-16), ties, short, random.normal(size=(300, 1)) * tens])
    rows = np.vstack([values, np.nextafter(values, 0), np.nextafter(values, np.inf)])
    assert decimals.format_rows(rows) == as_python_writes(rows)
