# Writes the reference for docs/from_r.md. Run in this folder: Rscript make_from_r.R
# The stored outputs come from survival 3.5-3, survey 4.1-1 and riskRegression 2022.11.28.
suppressPackageStartupMessages({
  library(riskRegression)
  library(prodlim)
  library(survey)
  library(survival)
})
cohort <- read.csv("../../../docs/example/synthetic_source.csv")
target <- read.csv("../../../docs/example/synthetic_target.csv")
cohort$risk <- 1 - 0.6^(1.04^(cohort$age - 60))
cohort$weight <- ifelse(cohort$sex == "F", 2, 1)

curve <- svykm(Surv(months, status) ~ 1, svydesign(~1, weights = ~weight, data = cohort))
scored <- Score(list(cohort$risk), Hist(months, status) ~ 1, cohort, times = 60, null.model = FALSE)
cox <- coxph(Surv(months, status) ~ age + sex + creatinine, cohort)
values <- c(
  pseudo = pseudo(survfit(Surv(months, status) ~ 1, cohort), times = 60)[[1]],
  concordance = concordance(Surv(months, status) ~ risk, cohort, reverse = TRUE)$concordance,
  svykm = curve$surv[findInterval(60, curve$time)],
  auc = scored$AUC$score$AUC,
  brier = scored$Brier$score$Brier,
  coxph = mean(summary(survfit(cox, target), times = 60)$surv)
)
write.csv(data.frame(name = names(values), value = values), "from_r_reference.csv", row.names = FALSE)
