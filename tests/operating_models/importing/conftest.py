import pytest


@pytest.fixture
def report(tmp_path):
    return tmp_path / "Report.sso"
