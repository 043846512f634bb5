# The paper's application: cardiovascular risk from CRIC to MESA participants with CKD.
#
# 1. Put the four files in data/raw/, in any format that mcsurv reads, and correct the paths.
# 2. Replace each UNVERIFIED. No public CRIC dictionary was available to confirm those columns, the
#    coding of sex or the units, and this config has been run on synthetic files only.
# 3. snakemake --cores 8 reports/cric_mesa/report.html cohort_figures --configfile config/cric_mesa.yaml

paper: {cohort_study: cric_mesa}

studies:
  cric_mesa:
    title: Cardiovascular events with CKD
    restricted: true
    min_cell: 11  # also hides points of the paper's figures; 0 draws them all
    source:
      name: CRIC
      access: Apply for CRIC at the NIDDK Central Repository, repository.niddk.nih.gov.
      published_rows: 1514
      path: data/raw/cric_baseline.csv
      value_labels: false
      join:
        - {path: data/raw/cric_events.csv, key: [PID], value_labels: false}
      steps:
        - {keep: vnum == 3, label: Baseline visit}
        - {keep: "race_ethnicity_cat2 in [1, 2]", label: Black or White}
        - rename: {AGE_INTEGER: age, EGFR_CKD_EPI: egfr, SMOKENOW: smoking}
        # BMI, SYSTOLIC, DIASTOLIC and DIABETES already have the right names. Each line below takes
        # a column or an expression, such as `SEX == 2` or `TC * 38.67` (from mmol/L).
        - derive:
            female: UNVERIFIED # true for women
            hypertension: UNVERIFIED # true or false
            cholesterol: UNVERIFIED # total, in mg/dL
            hdl: UNVERIFIED # in mg/dL
            triglycerides: UNVERIFIED # in mg/dL; multiply mmol/L by 88.57
            # ANYCVD and MIREVASC are history at baseline, not outcomes.
            had_event: UNVERIFIED # true after a first cardiovascular event
            event_years: UNVERIFIED # to that event, or to the end of follow-up for it
            other_death: UNVERIFIED # true after a non-cardiovascular death; uses DEAD
            death_years: UNVERIFIED # TIME_DEATH, in years
            black: race_ethnicity_cat2 == 2
    target:
      name: MESA
      access: Apply for MESA at BioLINCC, biolincc.nhlbi.nih.gov, or at dbGaP.
      published_rows: 383
      path: data/raw/mesa_baseline.csv
      value_labels: false
      join:
        - {path: data/raw/mesa_events.csv, key: [mesaid, sidno, idno], value_labels: false}
      steps:
        - {keep: "race1c in [1, 3]", label: Black or White}
        - rename:
            age1c: age
            bmi1c: bmi
            sbp1c: systolic
            dbp1c: diastolic
            chol1: cholesterol
            hdl1: hdl
            trig1: triglycerides
            cepgfr1c: egfr # CKD-EPI; egfr1c is MDRD
            htn1c: hypertension
        - derive:
            female: gender1 == 0
            black: race1c == 3
            diabetes: dm031c in [2, 3]
            smoking: cig1c == 2
            # All CHD is closest to the paper's outcome; cvda and cvdatt are all CVD. That these
            # times are in days is inferred, so check it.
            had_event: chda == 1
            event_years: chdatt / 365.25
            other_death: dth == 1 and coalesce(dthtype, 0) in [5, 9]
            death_years: dthtt / 365.25
    steps:
      - ckd: {below: 60}
      - derive:
          sex: where(female, 'F', 'M')
          race: where(black, 'Black', 'White')
          # A death competes only if it ends the follow-up for the event.
          status: where(had_event, 1, where(other_death and death_years <= event_years, 2, 0))
          years: where(status == 2, death_years, event_years)
    time: years
    time_unit: years
    event: status
    covariates:
      [sex, race, hypertension, diabetes, smoking, age, bmi, systolic, diastolic, cholesterol, hdl,
       triglycerides, egfr]
    subgroups: [sex, race]
    times: [2, 4, 6, 8, 10]
    estimands: [survival, incidence]
    competing_events: censor
