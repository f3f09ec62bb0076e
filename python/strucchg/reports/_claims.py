"""A paper's figures beside ours. Verdicts are computed here and nowhere else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from strucchg._output import Columns


class Verdict(StrEnum):
    """How a computed figure compares with the published one."""

    REPRODUCED = "reproduced"
    SAME_DIRECTION = "direction reproduced"
    PASSED = "check passed"
    DIFFERS = "differs"
    OTHER_DIRECTION = "direction differs"
    FAILED = "check failed"
    NOT_REPRODUCIBLE = "not reproducible"

    def counted(self, count: int) -> str:
        """Words for so many claims, such as "2 checks passed"."""
        noun, _, rest = self.partition(" ")
        plural = count != 1 and noun in ("check", "direction")
        return (
            f"{count} {noun}s {rest.replace('differs', 'differ')}" if plural else f"{count} {self}"
        )

    @property
    def agrees(self) -> bool:
        """Whether the comparison came out well."""
        return self in (Verdict.REPRODUCED, Verdict.SAME_DIRECTION, Verdict.PASSED)


@dataclass(frozen=True)
class Claim:
    """One row of ``figures.csv``. Make it with one of the class methods.

    `tolerance` is always absolute, so that a reader can redo the comparison from the row.
    """

    name: str
    published: float | str | None
    computed: float | str | None
    tolerance: float | None
    verdict: Verdict
    note: str = ""

    @classmethod
    def near(
        cls,
        name: str,
        published: float,
        computed: float,
        tolerance: float,
        *,
        relative: bool = False,
        note: str = "",
    ) -> Claim:
        """A published number, reproduced if ``|computed - published| <= tolerance``.

        With `relative`, the tolerance is a fraction of the published number.
        """
        allowed = tolerance * abs(published) if relative else tolerance
        verdict = Verdict.REPRODUCED if abs(computed - published) <= allowed else Verdict.DIFFERS
        return cls(name, published, computed, allowed, verdict, note)

    @classmethod
    def direction(
        cls, name: str, published: str, computed: float | str, *, holds: bool, note: str = ""
    ) -> Claim:
        """A claim in words, such as "rises"; `holds` is the test of it on our solution."""
        verdict = Verdict.SAME_DIRECTION if holds else Verdict.OTHER_DIRECTION
        return cls(name, published, computed, None, verdict, note)

    @classmethod
    def not_reproducible(
        cls, name: str, published: float | str | None, computed: float | str | None, reason: str
    ) -> Claim:
        """A figure that cannot be recovered from what the paper gives, and why."""
        return cls(name, published, computed, None, Verdict.NOT_REPRODUCIBLE, reason)

    @classmethod
    def check(cls, name: str, error: float, tolerance: float, *, note: str = "") -> Claim:
        """A test of our own with nothing published, such as the gap between two methods."""
        verdict = Verdict.PASSED if abs(error) <= tolerance else Verdict.FAILED
        return cls(name, None, error, tolerance, verdict, note)


def claim_columns(claims: Sequence[Claim]) -> Columns:
    """The columns of ``figures.csv``. A figure that is not reproducible carries its reason."""
    return {
        "name": [claim.name for claim in claims],
        "published": [claim.published for claim in claims],
        "computed": [claim.computed for claim in claims],
        "tolerance": [claim.tolerance for claim in claims],
        "verdict": [
            f"{claim.verdict}: {claim.note}"
            if claim.verdict is Verdict.NOT_REPRODUCIBLE
            else str(claim.verdict)
            for claim in claims
        ],
    }
