# Usage: Rscript fit.R compile TEMPLATE.cpp
#        Rscript fit.R fit TEMPLATE INPUT.json...
# Fits each input in turn, and prints a line of JSON for each with its objective and seconds.
# The objective is NaN if the fit stopped with an error.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
template <- arguments[2]
if (arguments[1] == "compile") {
  quit(status = compile(template, flags = "-O2", framework = "TMBad"))
}
dyn.load(dynlib(template))
for (path in arguments[-(1:2)]) {
  input <- jsonlite::fromJSON(path)
  shaped <- function(part) lapply(part, function(x) {
    values <- as.numeric(unlist(x$values))
    if (length(x$shape) > 1) array(values, x$shape) else values
  })
  data <- shaped(input$data)
  parameters <- shaped(input$parameters)
  began <- proc.time()[["elapsed"]]
  model <- MakeADFun(data, parameters, random = input$random,
                     DLL = basename(template), silent = TRUE)
  objective <- tryCatch({
    best <- suppressWarnings(nlminb(model$par, model$fn, model$gr,
                                    control = list(iter.max = 2000, eval.max = 2000)))
    report <- sdreport(model, best$par, getReportCovariance = FALSE)
    best$objective
  }, error = function(e) NaN)
  seconds <- proc.time()[["elapsed"]] - began
  cat(sprintf('{"objective": %.8f, "seconds": %.4f}\n', objective, seconds))
}
