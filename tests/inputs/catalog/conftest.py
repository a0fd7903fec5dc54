import pytest

from caching_cli.inputs.catalog.reader import read_catalog


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "top.csv").write_bytes(text.encode())
        return read_catalog(str(tmp_path / "top.csv"), **options)

    return read
