import pytest

from slopeopt.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Save some text or bytes, and read them as a table."""

    def save_and_read(content, name="t.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return save_and_read


@pytest.fixture
def shown():
    """The name in each row of some labels, or None."""
    return lambda labels: [labels.names.labels[code] if code >= 0 else None for code in labels.codes]
