from functools import cache

import pytest
from hypothesis import settings

from trajrecon.cli.process import tune_process

tune_process()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def solved_case(tmp_path_factory):
    """Gives the summary and the folder of an outside case, run once as it stands. Tests only read them."""
    import trajrecon
    from tests.support.runs import shared  # NumPy must come after tune_process

    @cache
    def solved(name):
        out = tmp_path_factory.mktemp(name)
        return trajrecon.run(shared(f"cases/{name}/mission.yaml"), out), out

    return solved
