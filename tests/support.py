"""Access to the files that tests compare against."""

import os
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parent.parent


def reference(name):
    """An independently computed table from tests/reference."""
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def shared_file(relative):
    """A file that may not be bundled, from the folder `shared` beside the checkout."""
    shared = ROOT.parent / "shared"
    if not shared.is_dir():
        reason = "needs the folder 'shared' beside the checkout"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return shared / relative
