# The Turnbull estimator of R's package survival, as a back end. It needs survival and jsonlite.
#
#     rcbr-exact stress --model intervals --closed upper --dimension 1 \
#         -- Rscript examples/survival_backend.R

rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])
stopifnot(identical(names(rows), c("lower", "upper", "weight", "closed")), rows$closed == "upper")
rows <- rows[rows$weight > 0, ]

# Surv takes NA for an infinite end, and two equal ends for an exact value.
finite <- function(end) ifelse(is.finite(end), end, NA_real_)
times <- survival::Surv(finite(rows$lower), finite(rows$upper), type = "interval2")
curve <- survival::survfit(times ~ 1, weights = rows$weight)

# Each step of the curve is a mass at its time. What is left lies above every end.
ends <- finite(c(rows$lower, rows$upper))
point <- c(curve$time, max(ends, na.rm = TRUE) + 1)
mass <- -diff(c(1, curve$surv, 0))

# jsonlite may round to 15 digits whatever it is told, so each double is written in full as text.
exact <- function(x) sprintf("%.767g", x)
kept <- mass != 0
support <- data.frame(mass = exact(mass[kept]), point = exact(point[kept]))
cat(jsonlite::toJSON(list(support = support)), "\n")
