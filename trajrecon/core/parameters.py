"""Error parameters: what a model declares, what a mission says of them, and the resulting records."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, suggest, under
from trajrecon.core.settings import Settings
from trajrecon.core.units import to_si_each

XYZ = ("x", "y", "z")
NED = ("north", "east", "down")
OFF_DIAGONAL = ("xy", "xz", "yx", "yz", "zx", "zy")

ErrorValues = Mapping[str, Floats]
"""For each error that a model declares, its value at each of k times: (k, components)."""
Sigmas = Mapping[str, float]
"""The errors by which partials are wanted, each with its largest prior sigma."""


@dataclass(frozen=True)
class ErrorKind:
    """One error that a model can have. A scalar has the single component ""."""

    unit: str
    components: tuple[str, ...] = ("",)
    may_vary: bool = True
    """Whether it can be a stochastic parameter, with a `walk` or a `tau`."""
    of_vehicle: bool = False
    """Whether the mission lists it under the vehicle, so that every model that depends on it sees the same."""


class ErrorSettings(Settings):
    """One entry under `errors`. The units depend on the error, so `resolve_parameters` converts them."""

    value: Any = None
    sigma: Any = None
    role: Literal["estimate", "consider", "neglect", "fixed"] | None = None
    walk: Any = None
    tau: Any = None


@dataclass(frozen=True)
class Parameter:
    """One scalar error, such as imu.gyro_bias.x."""

    name: str
    owner: str
    error: str
    component: int
    unit: str
    role: str
    value: float = 0.0
    sigma: float = 0.0
    walk: float = 0.0
    """The growth of a random walk's sigma per root second; zero for any other parameter."""
    tau: float = 0.0
    """The correlation time of a Gauss-Markov process about `value`; zero for any other parameter."""

    @property
    def free(self) -> bool:
        """Whether the parameter takes a place in the state."""
        return self.role != "fixed" and (self.sigma > 0 or self.walk > 0)

    @property
    def is_stochastic(self) -> bool:
        return self.free and (self.walk > 0 or self.tau > 0)

    @property
    def is_dynamic(self) -> bool:
        """Whether it is among the dynamic states. A considered constant is, as holding it acts as process noise."""
        return self.is_stochastic or (self.free and self.role == "consider")


def resolve_parameters(
    owner: str, kinds: Mapping[str, ErrorKind], errors: Mapping[str, ErrorSettings]
) -> list[Parameter]:
    """The parameters that an `errors` block lists, in the order in which the model declares them.

    An entry for one component overrides the entry for the whole error, field by field.
    """
    names = [*kinds, *(f"{e}.{c}" for e, kind in kinds.items() for c in kind.components if c)]
    for key in errors:
        if key not in names:
            choices = names if "." in key else kinds
            raise InputError(f"unknown error '{key}'. {suggest(key, choices)}", ("errors", key))

    parameters = []
    for error, kind in kinds.items():
        for index, component in enumerate(kind.components):
            name = f"{error}.{component}" if component else error
            keys = [key for key in dict.fromkeys((error, name)) if key in errors]
            fields: dict[str, Any] = {}
            for key in keys:
                count, pick = (len(kind.components), index) if key == error else (1, 0)
                with under("errors", key):
                    fields |= _convert(errors[key], kind.unit, count, pick)
            if keys:
                with under("errors", keys[-1]):
                    fields["role"] = _role(fields, kind)
                parameters.append(Parameter(f"{owner}.{name}", owner, error, index, kind.unit, **fields))
    return parameters


def _convert(entry: ErrorSettings, unit: str, count: int, pick: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"role": entry.role} if entry.role else {}
    for field, si_unit in {"value": unit, "sigma": unit, "walk": f"{unit}/sqrt(s)", "tau": "s"}.items():
        if (given := getattr(entry, field)) is not None:
            with under(field):
                fields[field] = to_si_each(given, si_unit, count)[pick]
                if field != "value" and fields[field] < 0:
                    raise InputError("must not be negative")
                if field == "tau" and fields[field] == 0:
                    raise InputError("must be greater than zero. Leave it out for a constant")
    return fields


def _role(fields: dict[str, Any], kind: ErrorKind) -> str:
    uncertain = "sigma" in fields or "walk" in fields
    role: str = fields.get("role", "estimate" if uncertain else "fixed")
    if not uncertain and "value" not in fields and "role" not in fields:
        raise InputError("give a sigma to estimate this error, or a value to correct for it")
    if role != "fixed" and not uncertain:
        raise InputError(f"an error with the role '{role}' needs a sigma")
    if "walk" in fields and "tau" in fields:
        raise InputError("give walk (a random walk) or tau (a Gauss-Markov process), not both")
    if "tau" in fields and "sigma" not in fields:
        raise InputError("a Gauss-Markov process needs a sigma, which is its steady spread")
    if not kind.may_vary and ("walk" in fields or "tau" in fields):
        raise InputError("this error is a constant. Remove walk and tau")
    return role


def difference_step(sigma: float) -> float:
    """For the partial by an error of this sigma. What rounding adds to a reading is then magnified to 1e4 times at
    most over the error's whole range, whatever its unit; and the step is far too short for curvature to show."""
    return 1e-4 * sigma


def sigmas_of(parameters: Iterable[Parameter]) -> Sigmas:
    """Of those that are in the state. A random walk counts with its growth over one second."""
    sigmas: dict[str, float] = {}
    for p in (p for p in parameters if p.free):
        sigmas[p.error] = max(sigmas.get(p.error, 0.0), p.sigma + p.walk)
    return sigmas
