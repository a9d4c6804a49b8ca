# irace with its default settings, for benchmark_tuning.py, which does the runs that it asks for.
# Arguments: the parameter file, the file of starting settings, the instances, the budget, the seed.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
answers <- file("stdin", open = "r")

tell <- function(...) {
  cat("\n@", ..., "\n")
  flush(stdout())
}
written <- function(settings) paste(names(settings), unlist(lapply(settings, as.character)), sep = "=")
run <- function(experiment, scenario) {
  tell("run", experiment$instance, experiment$seed, written(experiment$configuration))
  list(cost = as.numeric(readLines(answers, n = 1)))
}

elites <- irace(
  scenario = list(
    targetRunner = run,
    configurationsFile = arguments[2],
    instances = seq_len(as.integer(arguments[3])) - 1,
    maxExperiments = as.integer(arguments[4]),
    seed = as.integer(arguments[5]) + 1,
    logFile = ""
  ),
  parameters = readParameters(arguments[1])
)
tell("best", 0, 0, written(removeConfigurationsMetaData(elites[1, ])))
