# Times one job of acmeR or GenEst. Prints its best time in seconds, then its answers.
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]
path <- arguments[2]

best_of <- function(rounds, run) {
  times <- numeric(rounds)
  for (round in seq_len(rounds)) times[round] <- system.time(answers <- run())[["elapsed"]]
  cat(format(c(min(times), answers), digits = 15), "\n")
}

table_of <- function(name) read.csv(file.path(path, paste0(name, ".csv")))

if (job == "rst") {
  grid <- as.matrix(read.csv(path))
  best_of(4, function() apply(grid, 1, function(p) acmeR:::Rst(7, p)$Rstar))
} else if (job == "fit") {
  trial <- acmeR:::read.data(path, spec = "BHCO")
  best_of(1, function() {
    removal <- acmeR:::mle.wei(trial, v = FALSE)
    search <- acmeR:::mle.srch(trial, v = FALSE)
    c(removal$alp, removal$rho, search$a.hat, search$b.hat, search$bt.hat)
  })
} else if (job == "summary") {
  invisible(capture.output(result <- acmeR::acme.summary(path, spec = "BHCO")))
  cat(0, format(result$params, digits = 15), "\n")
} else if (job == "search") {
  best_of(1, function() {
    sight <- GenEst::pkm(p ~ Visibility * Season, k ~ Visibility * Season, data = table_of("SE"), sizeCol = "Size",
                         allCombos = TRUE, quiet = TRUE)
    removal <- GenEst::cpm(l ~ Visibility * Season, s ~ Visibility * Season, data = table_of("CP"), left = "LastPresent",
                           right = "FirstAbsent", sizeCol = "Size", allCombos = TRUE, quiet = TRUE,
                           dist = c("exponential", "weibull", "lognormal", "loglogistic"))
    lowest <- function(set) min(unlist(lapply(set, function(model) if (is.list(model)) model$AICc)))
    c(sum(lengths(removal), lengths(sight)), sapply(removal, lowest), sapply(sight, lowest))
  })
} else if (job %in% c("site", "additive")) {
  additive <- job == "additive"
  removals <- table_of("CP")
  ends <- grep("^(LastPresent|FirstAbsent)", names(removals), value = TRUE)
  sight <- GenEst::pkm(if (additive) p ~ Visibility else p ~ 1, k ~ 1, data = table_of("SE"), sizeCol = "Size", quiet = TRUE)
  removal <- GenEst::cpm(if (additive) l ~ Visibility + Season else l ~ 1, s ~ 1, data = removals,
                         left = ends[1], right = ends[2], dist = "weibull", sizeCol = "Size", quiet = TRUE)
  tables <- lapply(c("CO", "SS", "DWP"), table_of)
  set.seed(1)
  best_of(3, function() {
    result <- GenEst::estM(tables[[1]], tables[[2]], tables[[3]], frac = 1, COdate = "DateFound", model_SE = sight,
                           model_CP = removal, sizeCol = "Size", nsim = 1000)
    quantile(colSums(result$Mhat), c(0.5, 0.05, 0.95))
  })
}
