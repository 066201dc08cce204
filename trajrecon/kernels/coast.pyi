from trajrecon.core.arrays import Floats, Integers

LONGEST_LEG: float

class Turning:
    def __init__(self, rate: float, days: Floats | None = None, nodes: Floats | None = None) -> None: ...
    def at(self, time: Floats) -> tuple[Floats, Floats]: ...

class Gravity:
    def __init__(
        self,
        field: Floats,
        turning: Turning,
        errors: int,
        recursion: Floats,
        attraction: Floats,
        gradient: Floats,
        entries: Integers,
        weights: Floats,
        gm: Floats,
        days: Floats,
        positions: Floats,
    ) -> None: ...
    def perturbation(self, time: Floats, position: Floats, errors: Floats) -> tuple[Floats, Floats]: ...

class Flight:
    rail_speed: float
    def __init__(
        self,
        gravity: Gravity,
        first_time: float,
        radius: float,
        flattening: float,
        bottom: float,
        spacing: float,
        log_density: Floats,
        is_sunlit: bool,
    ) -> None: ...
    def acceleration(self, time: Floats, states: Floats, parameters: Floats) -> Floats: ...
    def integrate(self, epochs: Floats, state: Floats, parameters: Floats) -> Floats: ...
    def propagate(
        self, start: Floats, end: Floats, states: Floats, parameters: Floats, wanted: Integers, noise: Floats
    ) -> tuple[Floats, Floats, Floats]: ...
