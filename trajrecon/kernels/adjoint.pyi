from trajrecon.core.arrays import Floats, Integers

def backward(
    transition: Floats,
    noise: Floats,
    first_row: Integers,
    partials: Floats,
    gains: Floats,
    weight: Floats,
    innovation: Floats,
    watched: Integers,
    r: Floats,
    N: Floats,
    of_rows: Floats,
    of_columns: Floats,
    watched_r: Floats,
    watched_rows: Floats,
) -> None: ...
def innovations_of(
    transition: Floats,
    pushes: Floats,
    first_row: Integers,
    partials: Floats,
    gains: Floats,
    error: Floats,
    rows: Floats,
) -> None: ...
def decay_and_add(decay: Floats, values: Floats) -> None: ...
