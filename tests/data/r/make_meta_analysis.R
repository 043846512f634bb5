# Writes meta_analysis_reference.csv: sets of sites' values, each with metafor's summary.
library(metafor)
set.seed(1)
cases <- expand.grid(sites = c(2, 3, 12), spread = c(0, 0.15, 1))
rows <- lapply(seq_len(nrow(cases)), function(case) {
  error <- round(exp(rnorm(cases$sites[case], -2, 0.7)), 4)
  value <- round(rnorm(length(error), 0.1, sqrt(error^2 + cases$spread[case]^2)), 4)
  fit <- rma(value, sei = error, method = "REML", test = "knha", control = list(threshold = 1e-12))
  found <- predict(fit)
  data.frame(case, value, error, estimate = found$pred, lower = found$ci.lb, upper = found$ci.ub,
             prediction_lower = found$pi.lb, prediction_upper = found$pi.ub, tau = sqrt(fit$tau2))
})
write.csv(signif(do.call(rbind, rows), 8), "meta_analysis_reference.csv", row.names = FALSE)
