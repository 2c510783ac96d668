"""What `hdsim test` prints."""

import json
import math
from typing import Any

from hdsim.stats.builtin import TESTS

# No null law is known this far into its tail, and no data follow a model that well.
SMALLEST_PVALUE = 1e-16
_PARTS = {"radial": ("radii", "A"), "directional": ("directions", "z")}
_PARTS |= {name: (name, "z") for name in ("tails", "skewness", "clusters")}
_MOST_NAMES = 10


def as_json_text(report: dict[str, Any]) -> str:
    return json.dumps(_finite(report), allow_nan=False)


def _finite(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become strings."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def readable(report: dict[str, Any]) -> str:
    test = TESTS[report["test"]]
    fields = {"data": f"{report['file']}: {report['n']} rows, {report['p']} columns"}
    for key in ("options", "params"):
        if values := report.get(key):
            fields[key] = ", ".join(
                f"{name} {v:.6g}" if isinstance(v, float) else f"{name} {v}" for name, v in values.items()
            )
    fields |= {name: _outcome(symbol, report[key]) for key, (name, symbol) in _PARTS.items() if key in report}
    fields["result"] = _outcome(test.symbol, report)
    if (names := report.get("outliers")) is not None:
        more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        fields["stand out"] = ", ".join(names[:_MOST_NAMES]) + more or "no rows"
    lines = [test.title, *(f"  {name:<12}{text}" for name, text in fields.items())]
    lines += [f"Note: {note}" for note in report["notes"]]
    lines += [f"Warning: {warning}" for warning in report["warnings"]]
    return "\n".join(lines)


def _outcome(symbol: str, result: dict[str, Any]) -> str:
    # A p-value of exactly 0 comes from the paper's bootstrap rule, which bounds it only by 1/B.
    tiny = -math.inf < result["log_pvalue"] < math.log(SMALLEST_PVALUE)
    pvalue = f"< {SMALLEST_PVALUE:g}" if tiny else f"= {result['pvalue']:.4g}"
    return f"{symbol} = {result['statistic']:.5g}, p-value {pvalue}"
