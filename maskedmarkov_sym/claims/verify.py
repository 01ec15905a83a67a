"""Run the paper's claims."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, counted, shorten
from ..parallel import Progress
from ..printing.tables import Report
from .claim import Claim, Verdict, judge
from .paper import CLAIMS
from .report import report, section


@dataclass(frozen=True, repr=False)
class Verification(Report):
    """The verdicts in the paper's order. `verification["unicyclic"]` picks one by its id."""

    claims: tuple[Verdict, ...]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __getitem__(self, name: str) -> Verdict:
        return {verdict.id: verdict for verdict in self.claims}[name]

    @property
    def as_recorded(self) -> bool:
        """Whether every claim came out as expected, the known errata included."""
        return all(verdict.as_recorded for verdict in self.claims)

    def as_json(self) -> dict[str, Any]:
        """What `verify --json` prints."""
        return {"claims": [x.as_json() for x in self.claims], "as_recorded": self.as_recorded}

    def report(self) -> str:
        """A LaTeX document with every statement, proof and counterexample."""
        return report(self.claims)

    def _latex_blocks(self) -> str:
        return "\n\n".join(map(section, self.claims))

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("claim", "equations", "status", "scope")]
        for verdict in self.claims:
            claim = verdict._claim
            scope = claim.scope if verdict.status == "proved" else verdict.scope
            if claim.erratum and verdict.as_recorded:
                scope = f"{claim.erratum.kind}; {scope}"
            rows.append((claim.id, claim.place, verdict.status, scope))
        return rows

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        statuses = [verdict.status for verdict in self.claims]
        tally = ", ".join(f"{statuses.count(x)} {x}" for x in sorted(set(statuses)))
        errata = [
            f"{x.id}: {x._claim.erratum.explanation} Here the left side is "
            f"{x.counterexample.left} and the right {x.counterexample.right}. "
            f"See {x._claim.erratum.corrected}."
            for x in self.claims
            if x._claim.erratum and x.counterexample
        ]
        surprises = [
            f"NOT AS RECORDED: {x.id} is {x.status}, not {x._claim.expected}."
            for x in self.claims
            if not x.as_recorded
        ]
        summary = f"{counted(len(statuses), 'claim')}: {tally}."
        return (*errata, *surprises, summary + " All as recorded." * self.as_recorded)


def _selected(name: object) -> list[Claim]:
    number = re.sub(r"^(?:EQ\.?-?)?\s*\(?(A?)\.?(\d+)\)?$", r"\1.\2", str(name).upper()).lstrip(".")
    found = [x for x in CLAIMS if name == x.id or number in x.equations.split()]
    found += [x for x in CLAIMS if name == "errata" and x.erratum]
    if not found:
        raise InputError(
            f"unknown claim '{shorten(name)}'; use an equation's number such as 29 or A.8, "
            f"'errata', or one of {', '.join(x.id for x in CLAIMS)}"
        )
    return found


def verify(*claims: object, progress: Progress | None = None) -> Verification:
    """Prove, check or refute the paper's claims: all, or those named by id or equation number.

    A refuted claim comes with its corrected form. No verdict is stored between runs.
    """
    chosen = [claim for name in claims for claim in _selected(name)] if claims else CLAIMS
    wanted = {x.id for x in chosen} | {x.erratum.corrected for x in chosen if x.erratum}
    done: dict[str, Verdict] = {}

    def verdict(claim: Claim) -> Verdict:
        if claim.id not in done:
            done[claim.id] = judge(claim, lambda lemma: verdict(lemma).status == "proved")
            if progress:
                progress(len(wanted & done.keys()), len(wanted))
        return done[claim.id]

    return Verification(tuple(verdict(claim) for claim in CLAIMS if claim.id in wanted))
