import pytest

from tests.support.logger_files import read_path


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a logger file."""

    def write_and_read(content, *arguments, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_path(path, *arguments, **options)

    return write_and_read
