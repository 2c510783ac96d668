import pytest

from hdsim.datafile import read_matrix


@pytest.fixture
def read(tmp_path):
    """Read a file with this content, under a name that says nothing of its format."""

    def read(content, **options):
        path = tmp_path / "sample.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_matrix(path, **options)

    return read
