"""What a run adds to a method's estimate: verdicts, and what the model says of its own range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from femrel.execution.evaluator import Evaluator
from femrel.execution.ledger import Ledger
from femrel.inputs.requirements import Requirement
from femrel.model import Sample
from femrel.result import ANSWERED, Estimate
from femrel.result.verdict import overall, target_of, verdict

if TYPE_CHECKING:
    from femrel.study.study import Study

FAILS_AT_THE_MEANS = "The structure fails at the means."
# Each costs the model about one more solve.
_FAILURES_CHECKED = 5


def assessed(study: Study, evaluator: Evaluator, estimate: Estimate) -> Estimate:
    ledger, details = evaluator.ledger, dict(estimate.details)
    warnings, status = [*estimate.warnings, *ledger.warnings(), *study.warnings], estimate.status
    if status == ANSWERED and 2 * ledger.unsolved > ledger.evaluations:
        status = "unreliable"
        warnings = [*ledger.warnings(), *estimate.warnings, *study.warnings]
    if evaluator.nominal.failed[0]:
        warnings.append(FAILS_AT_THE_MEANS)
    warnings += range_warnings(study, _decisive_samples(estimate, ledger.failed_samples))
    if assumptions := getattr(study.task.model, "assumptions", ()):
        details["assumptions"] = assumptions
    if fields := study.joint.fields:
        details["fields"] = {
            one.between: {"variables": one.names, "positions": one.positions} for one in fields
        }
    if evaluator.intrinsic_failures:
        details["intrinsic_failures"] = evaluator.intrinsic_failures
    details |= _verdicts(study, replace(estimate, status=status), ledger)
    return replace(estimate, status=status, warnings=tuple(warnings), details=details)


def range_warnings(study: Study, samples: Mapping[str, Sample]) -> list[str]:
    """Where the model says that its analysis does not hold: at the means, or at these samples."""
    if not (warn := getattr(study.task.model, "range_warnings", None)):
        return []
    nominal = study.nominal
    return list(warn({"the means": nominal} | {k: {**nominal, **x} for k, x in samples.items()}))


def _decisive_samples(estimate: Estimate, failed: Sequence[Mapping[str, Any]]) -> dict[str, Sample]:
    # A search's first failures lie far out, so a design point says more where there is one.
    named = estimate.details.get("limit_states", {})
    places = {f"the design point of {name}": entry for name, entry in named.items()}
    points = {
        place: entry["design_point"]
        for place, entry in (places or {"the design point": estimate.details}).items()
        if entry.get("design_point")
    }
    first = {f"the failed sample {x['index']}": x["inputs"] for x in failed[:_FAILURES_CHECKED]}
    return points or first


def _verdicts(study: Study, estimate: Estimate, ledger: Ledger) -> dict[str, Any]:
    """The top `verdict` is the worst of the named limit states' and the system's own."""

    def against(requirement: Requirement, entry: Mapping[str, Any]) -> dict[str, Any]:
        keys = {**requirement.describe(), **entry}
        if (target := target_of(keys)) is None:
            return keys
        answer = {
            **entry,
            # In a study with time, the figure for the target's reference period.
            **entry.get("governing", {}),
            "trusted": entry["status"] == ANSWERED and 2 * ledger.unsolved <= ledger.evaluations,
            "warned": bool(entry["warnings"]),
            "evaluations": ledger.evaluations or study.method.budget,
            "unsolved": ledger.unsolved,
        }
        return verdict(answer, target) | keys

    own = against(study.requirement, estimate.entry())
    found: dict[str, Any] = {
        k: own[k] for k in ("target_beta", "reference_period", "verdict", "to_decide") if k in own
    }
    if named := estimate.details.get("limit_states"):
        found["limit_states"] = {k: against(study.requirements[k], x) for k, x in named.items()}
        if "verdict" in found:
            found["system_verdict"] = found["verdict"]
        entries = (own, *found["limit_states"].values())
        if verdicts := [entry["verdict"] for entry in entries if "verdict" in entry]:
            found["verdict"] = overall(verdicts)
    return found
