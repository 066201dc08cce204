"""The keys of a mission file, and the rules that tie them together."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

from pydantic import Field, StrictBool, StrictInt, model_validator

from trajrecon.core.errors import Key, suggest
from trajrecon.core.instrument import Instrument
from trajrecon.core.settings import Angle, Duration, SettingError, Settings, quantity
from trajrecon.core.windows import HandEdit
from trajrecon.dynamics.base import Processing, SmootherName
from trajrecon.dynamics.imu import Imu, InertialPhase
from trajrecon.mission.atmosphere_settings import AtmosphereSettings
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.budget_settings import BudgetSettings, Correlation
from trajrecon.mission.filter_settings import FilterSettings
from trajrecon.mission.fleet import check_fleet
from trajrecon.mission.registry import SENSORS, chosen_by
from trajrecon.mission.vehicle import Vehicle
from trajrecon.sensors.base import Sensor
from trajrecon.world.ellipsoid import Site
from trajrecon.world.sky import NEEDS_EPOCH

if TYPE_CHECKING:
    from trajrecon.dynamics.aiding_imu import AidingImu

BODY = "body"
"""The owner of the gravity field's errors."""
_NAME = re.compile(r"\w[\w -]{0,63}")


def _comparison(imu: "AidingImu") -> Sensor:
    from trajrecon.sensors.imu_comparison import ImuComparison

    return ImuComparison.model_construct(type=imu.type, target=imu.target, check_only=imu.check_only)


class Tolerance(Settings):
    """How small a pass's corrections must be for the estimate to have converged."""

    sigmas: Annotated[float, quantity("1", ">0")] = 0.02
    states: dict[str, Any] = Field(default_factory=dict)


class Estimator(Settings):
    """The mission's `estimator` block: the filter, the smoother, the editing and the iteration."""

    smoother: SmootherName = "rts"
    processing: Processing = "automatic"
    filter: FilterSettings = Field(default_factory=FilterSettings)
    max_iterations: StrictInt = Field(default=20, ge=1)
    tolerance: Tolerance = Field(default_factory=Tolerance)
    editing: StrictBool = True
    outlier_gate: Annotated[float, Field(ge=3), quantity("1")] = 5.0
    min_step: Annotated[float, quantity("s", ">=0")] = 0.02
    max_step: Duration | None = None
    correlations: list[Correlation] = Field(default_factory=list)
    noise: Literal["stated", "estimate"] = "stated"

    @property
    def most_passes(self) -> int:
        """Estimated process noise is often large, and the iteration then slower. So the default is doubled."""
        is_doubled = self.noise == "estimate" and "max_iterations" not in self.model_fields_set
        return self.max_iterations * (2 if is_doubled else 1)

    @model_validator(mode="after")
    def _estimates_after_the_flight(self) -> Self:
        if self.noise == "estimate" and self.filter.type != "optimum":
            raise SettingError("an onboard filter flies with the noise that it is told. Remove this", "noise")
        return self


class Output(Settings):
    """The mission's `output` block: which tables are written, and how close their rows are."""

    every: Duration | None = None
    relative: dict[str, list[str]] = Field(default_factory=dict)
    parameters: StrictBool = False
    range: StrictBool = False
    launch_site: Site | None = None
    launch_azimuth: Angle | None = None

    @model_validator(mode="after")
    def _a_launch_frame_has_its_table(self) -> Self:
        for key in ("launch_site", "launch_azimuth"):
            if getattr(self, key) is not None and not self.range:
                raise SettingError("only the range table uses this. Add `range: true`, or remove this", key)
        return self


class MissionSettings(Settings):
    """The whole of a mission file, as validated keys."""

    format: Literal[1] = 1
    name: str | None = None
    synthetic: StrictBool = False
    epoch: str | None = None
    body: BodySettings = Field(default_factory=BodySettings)
    atmosphere: AtmosphereSettings | None = None
    vehicles: dict[str, Vehicle] = Field(min_length=1)
    sensors: dict[str, Annotated[Instrument, chosen_by("type", SENSORS)]]
    edits: dict[str, list[HandEdit]] = Field(default_factory=dict)
    estimator: Estimator = Field(default_factory=Estimator)
    budget: BudgetSettings = Field(default_factory=BudgetSettings)
    output: Output = Field(default_factory=Output)

    @property
    def imus(self) -> dict[str, Imu]:
        return {name: model for name, model in self.sensors.items() if isinstance(model, Imu)}

    @property
    def aiding_imus(self) -> dict[str, "AidingImu"]:
        return {name: cast("AidingImu", model) for name, model in self.imus.items() if model.AIDS}

    def first_strapdown(self, vehicle: str) -> str | None:
        """The IMU of its first phase, if that needs an attitude to start from."""
        imu = self.vehicles[vehicle].phases[0].driver
        return imu if imu and self.imus[imu].NEEDS_ATTITUDE else None

    @property
    def observers(self) -> dict[str, Sensor]:
        """Whatever has residuals. An aiding IMU has those of its comparison with the others."""
        sensors = {name: model for name, model in self.sensors.items() if isinstance(model, Sensor)}
        return sensors | {name: _comparison(imu) for name, imu in self.aiding_imus.items()}

    @property
    def blends_increments(self) -> bool:
        """Whether a strapdown phase has more than its own IMU: other sources of increments, or a moving centre."""
        has_centre = any(vehicle.centre_of_mass for vehicle in self.vehicles.values())
        return has_centre or any(sensor.SENSES_INCREMENTS for sensor in self.observers.values())

    @model_validator(mode="after")
    def _edits_join_exclude(self) -> Self:
        for name, edits in self.edits.items():
            if name not in self.sensors:
                raise SettingError(f"no sensor is named '{name}'. {suggest(name, self.sensors)}", "edits", name)
            self.sensors[name] = self.sensors[name].with_edits(edits, "edits", name)
        return self

    @model_validator(mode="after")
    def _names_are_plain(self) -> Self:
        seen = {BODY}
        for section in ("vehicles", "sensors"):
            for name in getattr(self, section):
                if not _NAME.fullmatch(name):
                    raise SettingError(
                        "a name is up to 64 letters, digits, spaces, - and _. Rename this", section, name
                    )
                if name.casefold() in seen:
                    raise SettingError(
                        "the body, or another vehicle or sensor, has this name. Rename it", section, name
                    )
                seen.add(name.casefold())
        return self

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        carrier: dict[str, str] = {}
        for name, vehicle in self.vehicles.items():
            for index, phase in enumerate(vehicle.phases):
                if not isinstance(phase, InertialPhase):
                    continue
                key = ("vehicles", name, "phases", index, "imu")
                if phase.imu not in self.imus:
                    raise SettingError(f"no IMU is named '{phase.imu}'. {suggest(phase.imu, self.imus)}", *key)
                if phase.imu in self.aiding_imus:
                    raise SettingError("an IMU drives a phase or has a `target`, not both. Remove one", *key)
                if carrier.setdefault(phase.imu, name) != name:
                    raise SettingError(f"this IMU already drives '{carrier[phase.imu]}'. Give each its own", *key)
        if idle := [name for name in self.imus if name not in carrier and name not in self.aiding_imus]:
            aid = ", give it a `target` to aid" * self.imus[idle[0]].NEEDS_ATTITUDE
            raise SettingError(f"no phase uses this IMU. Name it in one{aid}, or remove it", "sensors", idle[0])
        for name, sensor in self.observers.items():
            if sensor.target not in self.vehicles:
                message = f"no vehicle is named '{sensor.target}'. {suggest(sensor.target, self.vehicles)}"
                raise SettingError(message, "sensors", name, "target")
        for role in ("active", "target"):
            if (named := getattr(self.estimator.filter, role)) not in (None, *self.vehicles):
                raise SettingError(
                    f"no vehicle is named '{named}'. {suggest(named, self.vehicles)}", "estimator", "filter", role
                )
        return self

    @model_validator(mode="after")
    def _sensors_know_each_other(self) -> Self:
        for name, sensor in self.sensors.items():
            try:
                self.sensors[name] = sensor.among(self.sensors) if isinstance(sensor, Sensor) else sensor
            except SettingError as error:
                raise SettingError(str(error), "sensors", name, *error.key) from None
        return self

    @model_validator(mode="after")
    def _every_key_can_act(self) -> Self:
        for key in sorted(self.body.model_fields_set & {"ut1_minus_utc", "orientation"}):
            if not (self.epoch and self.body.name == "earth"):
                message = "this needs the mission's `epoch`, and the Earth as its body. Add that, or remove this"
                raise SettingError(message, "body", key)
        for name in (name for name, vehicle in self.vehicles.items() if vehicle.solar_pressure):
            if not (self.epoch and self.body.name == "earth"):
                message = "sunlight needs the mission's `epoch`, and the Earth as its body. Add that, or remove this"
                raise SettingError(message, "vehicles", name, "solar_pressure")
        phases = [phase for vehicle in self.vehicles.values() for phase in vehicle.phases]
        for key in sorted(self.estimator.model_fields_set & {"smoother", "processing"}):
            if all(getattr(phase, key) for phase in phases):
                raise SettingError("every phase has its own. Change those, or remove this", "estimator", key)
        for name, vehicle in self.vehicles.items():
            if (split := vehicle.separation) and split.sigma_time and not (split.offset or split.delta_v):
                parent = self.vehicles.get(split.parent)
                if parent and parent.falls_freely and vehicle.falls_freely:
                    message = "the two move alike, so the time does not matter. Add a `delta_v`, or remove this"
                    raise SettingError(message, "vehicles", name, "separation", "sigma_time")
        return self

    @model_validator(mode="after")
    def _vehicles_agree(self) -> Self:
        check_fleet(self.vehicles, self.observers, self.output.relative, self.estimator.filter)
        return self

    @model_validator(mode="after")
    def _aids_have_a_strapdown_imu(self) -> Self:
        for name, vehicle in self.vehicles.items():
            strapdown = [self.imus[phase.driver].NEEDS_ATTITUDE for phase in vehicle.phases if phase.driver]
            if vehicle.centre_of_mass and not (strapdown and all(strapdown)):
                message = "this needs a strapdown IMU in every inertial phase. Remove it"
                raise SettingError(message, "vehicles", name, "centre_of_mass")
            for aid in (aid for aid, imu in self.aiding_imus.items() if imu.target == name and not any(strapdown)):
                message = f"no strapdown IMU drives '{name}' for this one to aid. Name it in a phase instead"
                raise SettingError(message, "sensors", aid, "target")
        return self

    @model_validator(mode="after")
    def _entries_can_be_flown(self) -> Self:
        for name, imu in self.imus.items():
            if getattr(imu, "frame", None) == "EME2000" and not (self.epoch and self.body.name != "moon"):
                raise SettingError(NEEDS_EPOCH, "sensors", name, "frame")
            if "wind" in imu.ERRORS and self.body.name == "moon":
                raise SettingError("moon has no air to give drag. Use another IMU", "sensors", name, "type")
        return self

    @model_validator(mode="after")
    def _starts_are_known(self) -> Self:
        for name, vehicle in self.vehicles.items():
            key = ("vehicles", name)
            imu = self.imus.get(vehicle.phases[0].driver or "")
            if not (vehicle.initial or vehicle.separation) and imu and imu.IS_ALIGNED:
                raise SettingError("'initial' is missing, and a platform is aligned at the place that it states", *key)
            if vehicle.start and (vehicle.initial or vehicle.separation):
                raise SettingError(
                    "this is for a vehicle that has no `initial` or `separation`. Remove one", *key, "start"
                )
            if vehicle.start and vehicle.start.rail and not self.first_strapdown(name):
                raise SettingError("only a strapdown IMU uses this. Remove it", *key, "start", "rail")
            for part in ("position", "velocity"):
                given = getattr(vehicle.initial or vehicle.start, part, None)
                if given and given.frame == "EME2000" and not (self.epoch and self.body.name != "moon"):
                    raise SettingError(NEEDS_EPOCH, *key, "initial" if vehicle.initial else "start", part, "frame")
            self._check_attitudes(vehicle, key)
        return self

    def _check_attitudes(self, vehicle: Vehicle, key: Key) -> None:
        """A strapdown IMU is told its attitude, unless it takes over from another. No other phase is."""
        imus = [phase.driver for phase in vehicle.phases]
        needs = [imu is not None and self.imus[imu].NEEDS_ATTITUDE for imu in imus]
        for index, phase in enumerate(vehicle.phases):
            own = phase.attitude if isinstance(phase, InertialPhase) else None
            here: Key = (*key, "phases", index)
            given = own if index else vehicle.initial and vehicle.initial.attitude
            place: Key = here if index else (*key, "initial")
            if vehicle.separation and not index:
                given, place = own or vehicle.separation.attitude, here if own else (*key, "separation")
                if own and vehicle.separation.attitude:
                    raise SettingError("the `separation` gives this already. Remove one", *here, "attitude")
            elif own and not index:
                raise SettingError(
                    "the first phase takes its attitude from `initial`. Move this there", *here, "attitude"
                )
            if given and not needs[index]:
                raise SettingError("only a strapdown IMU uses this. Remove it", *place, "attitude")
            if (
                needs[index]
                and not given
                and not (needs[index - 1] if index else not (vehicle.initial or vehicle.separation))
            ):
                raise SettingError("'attitude' is missing, and a strapdown IMU starts here. Add it", *place)
            earlier = [imu for imu in imus[:index] if imu]
            if not needs[index] and imus[index] in earlier and imus[index] != earlier[-1]:
                raise SettingError(
                    "a platform cannot resume after another IMU. List it again by a new name", *here, "imu"
                )
