import os

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the processes that tests start
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--without", help="Switch off this part of the searches: a test should fail.")


@pytest.fixture(autouse=True, scope="session")
def without_a_part(request):
    if (name := request.config.getoption("--without")) is None:
        yield
        return
    from pymoo_ext.experiments.scoreboard.parts import PARTS

    with PARTS[name].switched_off():
        yield
