"""Run the paper's claims."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, counted, shorten
from ..host import default_arithmetic
from ..parallel import Progress
from ..printing.tables import Report
from .catalogue import CLAIMS
from .claim import Claim
from .report.document import report, sections
from .verdict import Verdict, judge

_FOR_ALL_SIZES = ("proved", "argued")


@dataclass(frozen=True, repr=False)
class Verification(Report):
    """The verdicts on the claims of Ehrich (2021). It prints as a table.

    Iterate over it for the verdicts, or index it with a claim's id.

    Attributes
    ----------
    claims
        One `Verdict` for each claim, in the paper's order.

    Examples
    --------
    >>> mm.verify(33)["normalisation-printed"].status
    'refuted'
    """

    claims: tuple[Verdict, ...]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __getitem__(self, name: str) -> Verdict:
        return {verdict.id: verdict for verdict in self.claims}[name]

    @property
    def as_recorded(self) -> bool:
        """Whether every claim came out as expected, the errata and cautions included.

        Examples
        --------
        >>> mm.verify(33).as_recorded
        True
        """
        return all(verdict.as_recorded for verdict in self.claims)

    def as_json(self) -> dict[str, Any]:
        """The verdicts as `verify --json` prints them.

        Returns
        -------
        dict
            `claims`, with one entry for each verdict, and `as_recorded`.

        Examples
        --------
        >>> mm.verify(1).as_json()["claims"][0]["status"]
        'definition'
        """
        return {"claims": [x.as_json() for x in self.claims], "as_recorded": self.as_recorded}

    def report(self) -> str:
        """Every statement, proof and counterexample, as `verify --tex` writes them.

        Returns
        -------
        str
            A whole LaTeX document.

        Examples
        --------
        >>> "Proof." in mm.verify("jump-probabilities").report()
        True
        """
        return report(self.claims)

    def _latex_blocks(self, line: float) -> str:
        return sections(self.claims)

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("claim", "equations", "status", "scope")]
        for verdict in self.claims:
            claim = verdict._claim
            scope = claim.scope if verdict.status in _FOR_ALL_SIZES else verdict.scope
            if claim.correction and verdict.as_recorded:
                scope = f"{claim.label}; {scope}"
            rows.append((claim.id, claim.place, verdict.status, scope))
        return rows

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        """The lines below the table: errata, cautions, any unexpected verdict, and a tally.

        Examples
        --------
        >>> mm.verify(1).notes
        ('1 claim: 1 definition. All as recorded.',)
        """
        statuses = [verdict.status for verdict in self.claims]
        tally = ", ".join(f"{statuses.count(x)} {x}" for x in sorted(set(statuses)))
        errata = [_note(x) for x in self.claims if x._claim.erratum]
        cautions = [_note(x) for x in self.claims if x._claim.caution]
        surprises = [
            f"NOT AS RECORDED: {x.id} is {x.status}, not {x._claim.expected}."
            for x in self.claims
            if not x.as_recorded
        ]
        summary = f"{counted(len(statuses), 'claim')}: {tally}."
        if not surprises:
            summary += " All as recorded."
        return (*filter(None, errata + cautions), *surprises, summary)


def _note(verdict: Verdict) -> str | None:
    """What an erratum or a caution says, if its counterexample was found."""
    claim, found = verdict._claim, verdict.counterexample
    if not claim.correction or not found:
        return None
    return (
        f"{claim.id}: {claim.label.capitalize()}. {claim.correction.explanation} Here the left "
        f"side is {found.left} and the right {found.right}. See {claim.correction.corrected}."
    )


def _selected(name: object) -> list[Claim]:
    """The claims with this id or equation. "Eq. (29)" is read as 29, and "a8" as A.8."""
    number = re.sub(r"^(?:EQ\.?-?)?\s*\(?(A?)\.?(\d+)\)?$", r"\1.\2", str(name).upper()).lstrip(".")
    found = [x for x in CLAIMS if name == x.id or number in x.equations.split()]
    found += [x for x in CLAIMS if name == "errata" and x.erratum]
    found += [x for x in CLAIMS if name == "cautions" and x.caution]
    found += [x for x in CLAIMS if name == "witness" and "witness" in x.id]
    if not found:
        raise InputError(
            f"unknown claim '{shorten(name)}'; use an equation's number such as 29 or A.8, "
            f"'errata', 'cautions', or one of {', '.join(x.id for x in CLAIMS)}"
        )
    return found


@default_arithmetic()
def verify(*claims: object, progress: Progress | None = None) -> Verification:
    """Prove, check or refute the equations and claims of Ehrich (2021).

    A refuted claim comes with its corrected form. No verdict is stored between runs.

    Parameters
    ----------
    *claims
        Ids, equation numbers such as 29 or "A.8", "errata" for what is printed and wrong, or
        "cautions" for false statements that the paper does not make. Without any, all are judged.
    progress
        Called after each claim with the number that are done and the number in all.

    Returns
    -------
    Verification
        The verdicts in the paper's order.

    See Also
    --------
    check : Prove or refute a claim of your own.

    References
    ----------
    .. [1] J. Ehrich, "Tightest bound on hidden entropy production from partially observed
       dynamics", arXiv:2105.08803 (2021).

    Examples
    --------
    >>> [(verdict.id, verdict.status) for verdict in mm.verify("chain-rule-printed")]
    [('chain-rule-printed', 'refuted'), ('chain-rule', 'checked')]
    """
    chosen = [claim for name in claims for claim in _selected(name)] if claims else CLAIMS
    wanted = {x.id for x in chosen} | {x.correction.corrected for x in chosen if x.correction}
    done: dict[str, Verdict] = {}

    def verdict(claim: Claim) -> Verdict:
        if claim.id not in done:
            done[claim.id] = judge(claim, lambda lemma: verdict(lemma).status in _FOR_ALL_SIZES)
            if progress:
                progress(len(wanted & done.keys()), len(wanted))
        return done[claim.id]

    return Verification(tuple(verdict(claim) for claim in CLAIMS if claim.id in wanted))
