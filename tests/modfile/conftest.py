import pytest

import strucchg as sc


@pytest.fixture
def read(tmp_path):
    """Read text as a file named model.mod."""

    def read(text, **options):
        (tmp_path / "model.mod").write_text(text, encoding="utf-8")
        return sc.read_mod(tmp_path / "model.mod", **options)

    return read
