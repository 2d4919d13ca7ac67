"""All the checks of one run. None of them runs a filter."""

from dataclasses import replace

import numpy as np

from explorer.analysis.diagnosis.findings import DiagnosedRun, Finding
from explorer.analysis.diagnosis.innovations import innovation_checks, start_checks
from explorer.analysis.diagnosis.observability import constraint_checks
from explorer.analysis.diagnosis.structure import (
    failure_checks,
    integration_checks,
    nonlinearity_checks,
)
from explorer.analysis.diagnosis.truth import error_checks, offset_checks


@np.errstate(all="ignore")
def statistical_checks(diagnosed: DiagnosedRun) -> dict[str, Finding]:
    """By key. These take milliseconds, and are repeated for every remedy."""
    checks = failure_checks, start_checks, innovation_checks, error_checks
    found = {finding.key: finding for check in checks for finding in check(diagnosed)}
    for offset in offset_checks(diagnosed):
        bias = found.get(offset.key)
        if offset.status == "fault":
            found[offset.key] = _with_innovations(offset, bias)
        elif bias and bias.status == "fault":
            advice = "Against the truth the sensor shows no offset, so look to the motion model."
            found[offset.key] = replace(bias, advice=advice)
    return found


def _with_innovations(offset: Finding, bias: Finding | None) -> Finding:
    if bias is None or bias.place != offset.place or bias.status == "fault":
        return offset
    return replace(offset, text=f"{offset.text} The filter absorbs it: the innovations hide it.")


@np.errstate(all="ignore")
def all_checks(diagnosed: DiagnosedRun) -> dict[str, Finding]:
    checks = integration_checks, constraint_checks, nonlinearity_checks
    structural = {finding.key: finding for check in checks for finding in check(diagnosed)}
    return statistical_checks(diagnosed) | structural
