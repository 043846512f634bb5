# Writes the reference for differences between scores. Run in this folder: Rscript make_comparison.R
# The stored outputs come from riskRegression 2022.11.28.
suppressPackageStartupMessages({
  library(riskRegression)
  library(prodlim)
  library(survival)
})
set.seed(3)
n <- 400
x <- rnorm(n)
times <- cbind(rexp(n, 1 / 25), rexp(n, exp(0.8 * x) / 15), rexp(n, exp(0.3 * x) / 30))
risk <- function(level, noise) {
  round(1 - exp(-level * exp(0.8 * x + rnorm(n, sd = noise))), 2) * 0.98 + 0.01
}
cohort <- data.frame(
  time = ceiling(apply(times, 1, min) * 4) / 4,
  event = apply(times, 1, which.min) - 1,
  a = risk(0.3, 0.9), b = risk(0.5, 0.2), c = risk(0.9, 0.5)
)
contrasts <- function(estimand, people) {
  risks <- as.list(cohort)[c("a", "b", "c")]
  scored <- Score(risks, Hist(time, event) ~ 1, people, times = 10.1,
                  cause = 1, null.model = FALSE)
  rows <- function(measure, found, estimate) {
    data.frame(estimand, measure, model = found$model, reference = found$reference, estimate,
               lower = found$lower, upper = found$upper)
  }
  rbind(rows("auc", scored$AUC$contrasts, scored$AUC$contrasts$delta.AUC),
        rows("brier", scored$Brier$contrasts, scored$Brier$contrasts$delta.Brier))
}
write.csv(cohort, "comparison_cohort.csv", row.names = FALSE)
write.csv(rbind(contrasts("incidence", cohort),
                contrasts("survival", transform(cohort, event = 1 * (event > 0)))),
          "comparison_reference.csv", row.names = FALSE)
