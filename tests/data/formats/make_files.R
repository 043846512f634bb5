# synthetic.csv in the two formats that Python cannot write. Run in this folder: Rscript make_files.R
cohort <- read.csv("synthetic.csv")
cohort$entry <- as.Date("2010-01-01") + seq_len(nrow(cohort))
cohort$exit <- cohort$entry + round(cohort$months * 30)
haven::write_sas(cohort, "synthetic.sas7bdat")
cohort$sex <- factor(cohort$sex)
saveRDS(tibble::as_tibble(cohort), "synthetic.rds")
