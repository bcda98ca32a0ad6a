"""The names that flags and files use. The parsers need them, so this imports nothing."""

#: The ends that can belong to an interval. A fit itself takes only the first two.
CLOSED = ("lower", "upper", "both", "neither")
#: The models of binary choices and intervals. Under errors and no-intercept there are people too.
BINARY_MODELS = (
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
#: The names of all the models that have samples.
MODELS = (
    *BINARY_MODELS,
    "alternatives",
    "alternatives+limits",
    "alternatives+errors",
    "alternatives+errors+limits",
)
#: The families of a default run. ``structured`` takes each of its designs in turn. ``tied`` has the
#: random samples of the models other than single choices, and so none unless one is asked for.
FAMILIES = (
    "separated",
    "corpus",
    "degenerate",
    "rounding",
    "structured",
    "large",
    "crowded",
    "tied",
)
