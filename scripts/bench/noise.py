"""What it costs to estimate the noise of two real flights."""

from pathlib import Path

from timing import FRESH, TRAJRECON, measure, ratio, side_by_side

_MISSIONS = {"thor": "cases/thor/mission.yaml", "car": "logs/vehicles/car/mission.yaml"}


def cost(shared: Path, folder: Path, runs: int) -> None:
    """Against the same run with the mission's own noise stated, and with the noise that was found stated."""
    for name, path in _MISSIONS.items():
        if not (mission := shared.resolve() / path).is_file():
            print(f"{name} is left out, as {mission} is missing. Name its folder with --shared")
            continue
        estimated = [*TRAJRECON, "run", mission, *FRESH, "--set", "estimator.noise=estimate", "--out", folder / name]
        measure(estimated)
        (tuned := folder / f"{name}.yaml").write_text(f"include: ['{mission}', '{folder / name / 'noise.yaml'}']\n")
        commands = {f"{name}, noise estimated": estimated}
        for kind, stated in (("its own", mission), ("the found", tuned)):
            command = [*TRAJRECON, "run", stated, *FRESH, "--set", "estimator.noise=stated", "--out", folder / "stated"]
            commands[f"{name}, {kind} noise stated"] = command
        (_, slowest), *others = side_by_side(commands, runs, warm=False).items()
        for label, own in others:
            ratio(f"estimated over {label}", slowest.seconds / own.seconds, "at most 6")
