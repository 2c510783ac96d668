import pytest

collect_ignore = ["reference"]  # Its plugins are part of stored projects.


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
