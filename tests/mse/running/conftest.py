import pytest

import mse
from tests.runs import calls, watched_study


@pytest.fixture(scope="package")
def watch(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WATCH", str(folder := tmp_path_factory.mktemp("watch")))
        yield folder


@pytest.fixture(scope="package")
def serial(watch, tmp_path_factory):
    """The watched study, in memory and on one core."""
    return mse.run(watched_study(tmp_path_factory.mktemp("serial")), jobs=1)


@pytest.fixture
def study(tmp_path, watch, serial):
    for flag in watch.iterdir():
        flag.unlink()
    calls()
    return watched_study(tmp_path / "study")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
