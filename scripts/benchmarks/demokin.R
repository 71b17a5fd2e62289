# Prints the seconds that DemoKin takes on one case. Arguments: tidy rates, tidy causes, then any periods.
suppressMessages(library(DemoKin))
arguments <- commandArgs(trailingOnly = TRUE)
rates <- read.csv(arguments[1])
causes <- read.csv(arguments[2])
periods <- as.integer(arguments[-(1:2)])
fixed <- length(periods) == 0
if (fixed) periods <- NULL

by_age <- function(column, sex) {
  rows <- rates[rates$sex == sex, ]
  if (fixed) rows[[column]] else if (column %in% names(rows)) tapply(rows[[column]], rows[c("age", "year")], sum)
}
by_cause <- function(sex) {
  rows <- causes[causes$sex == sex, ]
  if (length(unique(rows$cause)) > 1) tapply(rows$share, rows[c("cause", "age")], sum)
}

if ("male" %in% rates$sex) {
  model <- kin2sex
  inputs <- list(
    pf = by_age("px", "female"), pm = by_age("px", "male"), ff = by_age("fx", "female"), fm = by_age("fx", "male"),
    nf = by_age("population", "female"), nm = by_age("population", "male"),
    Hf = by_cause("female"), Hm = by_cause("male")
  )
} else {
  model <- kin
  inputs <- list(p = by_age("px", "female"), f = by_age("fx", "female"), n = by_age("population", "female"))
}
run <- function() {
  options <- list(time_invariant = fixed, output_period = periods)
  system.time(suppressWarnings(suppressMessages(do.call(model, c(inputs, options)))))[["elapsed"]]
}
# The first call also loads packages, so it is a warm-up, as it is for kinloss.
cat(min(run(), run()), "\n")
