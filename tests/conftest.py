import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# HYPOTHESIS_EXAMPLES=500 searches harder.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where CI has the reference data, a test on them that skips has failed."""
    report = yield
    is_skipped = report.skipped and not hasattr(report, "wasxfail")
    if is_skipped and "reference_data" in item.fixturenames and os.environ.get("CI") and SHARED.is_dir():
        report.outcome = "failed"
        report.longrepr = f"This test must not skip in CI, because {SHARED} exists. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="module")
def browser():
    from tests.browser import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def reference_data():
    folder = Path(os.environ.get("MSE_REFERENCE_DATA", SHARED / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data are absent; set MSE_REFERENCE_DATA to their folder")
    return folder
