import pandas as pd
import pytest


@pytest.fixture
def save(tmp_path):
    """Write text, bytes or a DataFrame to a file, and return its path."""

    def save(content, name="table.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
