"""The names that flags and files use. The parsers need them, so this imports nothing."""

#: The ends that can belong to an interval. A fit itself takes only the first two.
CLOSED = ("lower", "upper", "both", "neither")
#: The names of the models that have samples. Under errors and no-intercept there are people too.
MODELS = (
    "single",
    "limits",
    "intervals",
    "intervals+limits",
    "people",
    "people+limits",
    "errors",
    "errors+limits",
    "no-intercept",
    "no-intercept+limits",
    "no-intercept+errors",
    "no-intercept+errors+limits",
)
