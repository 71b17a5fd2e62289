# Prints rsocsim's lives and seconds for the files that peers.py wrote in a folder.
suppressMessages(library(rsocsim))
folder <- commandArgs(trailingOnly = TRUE)[1]
seconds <- system.time(socsim(folder, "run.sup", seed = "1"))[["elapsed"]]
people <- list.files(folder, "result.opop", recursive = TRUE, full.names = TRUE)
cat("\n", length(readLines(people)), seconds, "\n")
