# Prints the seconds that DemoKin's multistate model takes. Arguments: tidy survival, tidy parity, the share of girls.
suppressMessages(library(DemoKin))
arguments <- commandArgs(trailingOnly = TRUE)
px <- read.csv(arguments[1])$px
parity <- read.csv(arguments[2])
chance <- tapply(parity$birth_probability, parity[c("age", "parity")], sum)
n <- ncol(chance)

moves <- lapply(seq_along(px), function(age) {
  q <- c(chance[age, -n], 0)
  diag(1 - q) + rbind(0, diag(q)[-n, ])
})
newborns <- matrix(0, length(px), n)
newborns[1, ] <- 1
run <- function() {
  system.time(kin_multi_stage(moves, chance, matrix(px, length(px), n), newborns, as.numeric(arguments[3]), parity = TRUE))
}
cat(min(run()[["elapsed"]], run()[["elapsed"]]), "\n")
