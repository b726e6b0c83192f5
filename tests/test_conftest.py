import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(("has_shared", "outcome"), [(False, "1 skipped"), (True, "1 error")])
def test_ci_fails_if_a_test_on_the_reference_data_skips_although_their_folder_is_there(tmp_path, has_shared, outcome):
    (tests := tmp_path / "project" / "tests").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_data.py").write_text("def test_data(reference_data): ...")
    if has_shared:
        (tmp_path / "shared").mkdir()
    environment = os.environ | {"CI": "true", "MSE_REFERENCE_DATA": str(tmp_path / "absent")}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:shiny-test"]
    assert outcome in subprocess.run(command, cwd=tests, env=environment, capture_output=True, text=True).stdout
