# Prints rsocsim's lives and CPU seconds for the files that socsim.py wrote in a folder, with a seed.
suppressMessages(library(rsocsim))
given <- commandArgs(trailingOnly = TRUE)
taken <- system.time(socsim(given[1], "run.sup", seed = given[2]))
people <- list.files(given[1], "result.opop", recursive = TRUE, full.names = TRUE)
cat("\n", length(readLines(people)), taken[["user.self"]] + taken[["sys.self"]], "\n")
