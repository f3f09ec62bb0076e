"""The choice of instruction set: the widest there is, unless STRUCCHG_SIMD names another."""

import os

from strucchg import _core


def choose_instruction_set() -> None:
    """Apply STRUCCHG_SIMD, if it is set."""
    forced = os.environ.get("STRUCCHG_SIMD", "").strip().lower()
    if forced:
        try:
            _core.use_instruction_set(forced)
        except ValueError as error:
            raise ImportError(f"STRUCCHG_SIMD is wrong: {error}.") from None
