# Time one R expression for speed.py. Prints the seconds, then the numbers that it returns.
# Arguments: the package, the data set, the expression.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
for (package in intersect(c("CorrBin", "exchreg", "LCAextend"), rownames(installed.packages()))) {
  data(list = data(package = package)$results[, "Item"], package = package)
}
invisible(requireNamespace("geepack", quietly = TRUE))
d <- get(arguments[2])
if (is.data.frame(d) && "Freq" %in% names(d)) listed <- as.data.frame(d)[rep(seq_len(nrow(d)), d$Freq), ]
call <- parse(text = arguments[3])

times <- numeric()
while (sum(times) < 3) {
  set.seed(1)
  sink(nullfile())
  times <- c(times, system.time(value <- suppressWarnings(eval(call)))[["elapsed"]])
  sink()
}
cat(format(c(median(times), as.numeric(value)), digits = 15), "\n")
