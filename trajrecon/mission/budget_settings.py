"""The mission's `budget` block: the errors as they truly are, where that is not what the filter is told."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from trajrecon.core.settings import SettingError, Settings, quantity


class SourceSettings(Settings):
    """What the budget is to assume of one source of error.

    The units depend on the source, so `Sources` converts them.
    """

    sigma: Any = None
    scale: Annotated[float, quantity("1", ">=0")] | None = None
    mean: Any = None
    specification: Any = None

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if all(given is None for given in (self.sigma, self.scale, self.mean, self.specification)):
            raise SettingError("give a sigma, a scale, a mean or a specification")
        if self.sigma is not None and self.scale is not None:
            raise SettingError("give a sigma or a scale, not both")
        return self


class Correlation(Settings):
    """A coefficient of correlation between sources of error."""

    between: list[str] = Field(min_length=1)
    coefficient: Annotated[float, Field(ge=-1, le=1), quantity("1")]


class BudgetSettings(Settings):
    """What the error budget assumes of its sources, and how it groups them."""

    sources: dict[str, SourceSettings] = Field(default_factory=dict)
    correlations: list[Correlation] = Field(default_factory=list)
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
