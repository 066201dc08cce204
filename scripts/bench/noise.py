"""What it costs to estimate the noise of two real flights."""

from pathlib import Path

from timing import FRESH, TRAJRECON, measure, ratio, side_by_side

_MISSIONS = {"thor": "cases/thor/mission.yaml", "car": "logs/vehicles/car/mission.yaml"}


def cost(shared: Path, folder: Path, runs: int) -> None:
    """Against the same run with the noise that it finds stated."""
    for name, path in _MISSIONS.items():
        if not (mission := shared.resolve() / path).is_file():
            print(f"{name} is left out, as {mission} is missing. Name its folder with --shared")
            continue
        estimated = [*TRAJRECON, "run", mission, *FRESH, "--set", "estimator.noise=estimate", "--out", folder / name]
        measure(estimated)
        (tuned := folder / f"{name}.yaml").write_text(f"include: ['{mission}', '{folder / name / 'noise.yaml'}']\n")
        stated = [*TRAJRECON, "run", tuned, *FRESH, "--set", "estimator.noise=stated", "--out", folder / "stated"]
        costs = side_by_side({f"{name}, noise estimated": estimated, f"{name}, noise stated": stated}, runs, warm=False)
        first, second = (own.seconds for own in costs.values())
        ratio(f"{name}: estimated over stated", first / second, "at most 6")
