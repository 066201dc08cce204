"""The settings of R-649's three rendezvous filters."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from trajrecon.core.settings import SettingError, Settings, Time, Triple, triple


class Load(Settings):
    """The sigmas, along inertial axes, with which an onboard filter's matrix is loaded."""

    position: Annotated[Triple, triple("m", ">=0")]
    velocity: Annotated[Triple, triple("m/s", ">=0")]


class Reload(Load):
    """Sigmas that replace an onboard filter's matrix at stated times."""

    at: list[Time] = Field(min_length=1)


class FilterSettings(Settings):
    """Which filter runs: the optimum one, or one of R-649's that correct a single vehicle."""

    type: Literal["optimum", "single_state", "apollo"] = "optimum"
    active: str | None = None
    target: str | None = None
    load: Load | None = None
    reload: Reload | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_type(cls, given: Any) -> Any:
        return {"type": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _has_what_its_type_needs(self) -> Self:
        needed = {"optimum": (), "single_state": ("active", "target"), "apollo": ("active", "load")}[self.type]
        self.require_keys(f"the {self.type} filter", needed, optional=["reload"] * (self.type == "apollo"))
        if self.active is not None and self.active == self.target:
            raise SettingError("must be another vehicle than the active one", "target")
        return self
