import shutil

import pytest

from tests.released.stored import RELEASE


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of the release's files as the working folder, so that no test can change them."""
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
