import pytest

from numa.readers.soundings.sounding import read_sounding


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The sounding in a text."""
    path = tmp_path_factory.mktemp("sounding") / "input_sounding"

    def read(text):
        path.write_bytes(text.encode())
        return read_sounding(path)

    return read
