# Writes the R results that the tests compare with. Run in this folder: Rscript make_reference.R
# The stored outputs come from survival 3.5-3 and prodlim 2019.11.13.
suppressPackageStartupMessages({
  library(survival)
  library(prodlim)
})
set.seed(1)
n <- 80
x <- round(rnorm(n), 3)
z <- rbinom(n, 1, 0.4)
failure <- rexp(n, exp(0.5 * x) / 10)
censoring <- rexp(n, exp(0.6 * z - 0.4 * x) / 15)
cohort <- data.frame(
  time = ceiling(pmin(failure, censoring)),
  untied_time = round(pmin(failure, censoring), 6),
  event = ifelse(failure <= censoring, sample(1:2, n, replace = TRUE), 0),
  x, z
)
times <- c(2, 5.5, 10)
leave_out <- function(estimate) {
  t(sapply(1:n, function(i) n * estimate(cohort) - (n - 1) * estimate(cohort[-i, ])))
}

restricted_means <- function(data, state) {
  fit <- survfit(Surv(time, factor(event, 0:2)) ~ 1, data)
  sapply(times, function(t) summary(fit, rmean = t)$table[state, "rmean"])
}

# Survival weighted by the product-limit of a Cox model's Breslow hazard of censoring.
cox_weighted <- function(data) {
  fit <- coxph(Surv(untied_time, event == 0) ~ x + z, data, ties = "breslow", eps = 1e-11)
  base <- basehaz(fit, centered = FALSE)
  jumps <- diff(c(0, base$hazard))
  risk <- exp(as.matrix(data[c("x", "z")]) %*% coef(fit))
  sapply(times, function(t) {
    uncensored <- sapply(risk, function(r) prod(1 - r * jumps[base$time < t]))
    sum(1 / uncensored[data$untied_time > t]) / nrow(data)
  })
}

results <- list(
  survival = jackknife(prodlim(Hist(time, event > 0) ~ 1, cohort), times),
  incidence = jackknife(prodlim(Hist(time, event) ~ 1, cohort), times, cause = 2),
  rmst = leave_out(function(data) restricted_means(data, 1)),
  time_lost = leave_out(function(data) restricted_means(data, 3)),
  cox = leave_out(cox_weighted)
)
for (name in names(results)) cohort[paste(name, times, sep = "@")] <- unclass(results[[name]])
write.csv(cohort, "reference.csv", row.names = FALSE)
