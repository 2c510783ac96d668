"""The summaries of a study, with their columns. Each is also results/<name>.csv."""

_CELL = ["study", "alternative", "n", "d"]
_KEY = [*_CELL, "test"]
_INTERVAL = ["ci_low", "ci_high"]
_ERROR = ["mc_se", *_INTERVAL, "failures"]
_RATE = ["replications", "rejections", "rate", *_ERROR]

TABLES = {
    "summary": [*_KEY, "alpha", *_RATE],
    "size_corrected": [*_KEY, "alpha", *_RATE, "null_row"],
    "differences": [*_KEY, "minus", "alpha", "replications", "difference", *_ERROR],
    # A row also has `where`: the study-wide variables that its null depends on, which become columns.
    "critical_values": [
        "study",
        "n",
        "d",
        "test",
        "alpha",
        "side",
        "critical_value",
        *_INTERVAL,
        "of",
        "sizes",
    ],
    "estimates": [*_CELL, "estimator", "measure", "value", "mc_se", "replications", "failures", "truth"],
    "solutions": [*_KEY, "alpha", "variable", "power", "value", *_INTERVAL, "note"],
    "searches": [*_KEY, "alpha", "variable", "power", "value", "stage", "look", *_RATE],
    # In these two, `test` may name an estimator.
    "failures": [*_KEY, "failures", "first_error"],
    "warnings": [*_KEY, "kind", "replications", "message"],
}
MEASURES = ("bias", "sd", "rmse", "coverage", "width")  # of an estimator
