# Writes the reference for audits under delayed entry, from design_cohort.csv.
# Run in this folder: Rscript make_entry.R. The stored outputs come from survival 3.5-3.
library(survival)
cohort <- read.csv("design_cohort.csv")
cohort$id <- seq_len(nrow(cohort))
cohort$clinic <- paste(cohort$stratum, cohort$psu)
cases <- expand.grid(start = c(0, 2), weighted = c(FALSE, TRUE), clustered = c(FALSE, TRUE))
found <- lapply(seq_len(nrow(cases)), function(k) {
  people <- subset(cohort, time > cases$start[k])
  people$entry <- pmax(people$entry, cases$start[k])
  people$w <- if (cases$weighted[k]) people$weight else 1
  people$unit <- if (cases$clustered[k]) people$clinic else people$id
  fit <- survfit(Surv(entry, time, event > 0) ~ 1, people, weights = w, cluster = unit,
                 robust = TRUE)
  at <- summary(fit, times = 10)
  data.frame(cases[k, ], survival = at$surv, se = at$std.err)
})
write.csv(do.call(rbind, found), "entry_reference.csv", row.names = FALSE)
