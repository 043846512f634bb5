# The defaults and the bundled studies. A file given with --configfile is laid over this one,
# and a study may override any default. README.md in this folder explains each key.

seed: 1
replicates: 100 # of a simulated study
splits: 20 # the replicates of a real study
batch_size: 100
notice: null
min_cell: 0
mirror: null
estimands: [survival]
competing_events: count
split: [4, 1, 1]

pseudo_values: {censoring: independent, covariates: null}
propensity: {model: null, pooled: false}
base_model:
  lm: {model: null}
  rf: {trees: 100, features: 0.33333, min_split: 6, model: null}
multicalibration:
  eta: 0.3
  alpha: 0.0001
  max_rounds: 20
  buckets: 2
  fixed_buckets: false
  stopping: paper
  clip: true
  bound: possible
  whole_range: true
  ridge: {penalty: 1, model: null}
  tree: {depth: 3, leaf: 5, model: null}

studies:
  flchain:
    title: Circulatory death with CKD, flchain
    description: >-
      Residents of Olmsted County with an eGFR below 60, from the serum free light chain study
      (Dispenzieri and others, Mayo Clinic Proceedings 2012; Kyle and others, New England Journal
      of Medicine 2006). Those sampled in 1995-96 are the source, and those sampled later the target.
    source: {name: flchain 1995-96, dataset: flchain, where: "`sample.yr` <= 1996"}
    target: {name: flchain 1997 on, dataset: flchain, where: "`sample.yr` >= 1997"}
    steps:
      - complete: [creatinine]
      - egfr: {equation: 2009, female: sex == 'F'}
      - ckd: {below: 60}
      - convert_time: {column: futime, from: days, to: years}
      - bands: {column: age, cuts: [75], labels: [up to 75, over 75], into: age_band}
      - derive:
          status: where(death == 0, 0, where(chapter == 'Circulatory', 1, 2))
          log_kappa: log(kappa)
          log_lambda: log(`lambda`)
    time: futime
    time_unit: years
    event: status
    covariates: [age, sex, egfr, log_kappa, log_lambda, mgus]
    labels:
      age: {label: Age, unit: years}
      egfr: {label: eGFR, unit: mL/min/1.73 m²}
      log_kappa: Log kappa free light chain
      log_lambda: Log lambda free light chain
      mgus: MGUS
      sex: Sex
      age_band: Age band
    subgroups: [sex, age_band]
    times: [2, 4, 6, 8, 10]
    estimands: [survival, incidence]
    competing_events: censor

  rotterdam_gbsg:
    title: Breast cancer recurrence or death, Rotterdam to GBSG
    description: >-
      Node-positive patients of the Rotterdam tumour bank are the source, and the German Breast
      Cancer Study Group's trial is the target, as in Royston and Altman (BMC Medical Research
      Methodology 2013). Rotterdam has no grade 1, so grades 1 and 2 are pooled.
    source: &rotterdam
      name: Rotterdam
      dataset: rotterdam
      steps:
        - {keep: nodes > 0, label: Node-positive}
        - derive: {rfstime: "where(recur == 1, rtime, dtime)", status: recur == 1 or death == 1}
    target: &gbsg
      name: GBSG
      dataset: gbsg
      steps:
        - bands: {column: size, cuts: [20, 50]}
    steps:
      - convert_time: {column: rfstime, from: days, to: years}
      - recode:
          grade: {1: 1 or 2, 2: 1 or 2, 3: "3"}
          meno: {0: pre, 1: post}
      - derive: {log_nodes: log(nodes), log_pgr: log(1 + pgr), log_er: log(1 + er)}
    time: rfstime
    time_unit: years
    event: status
    covariates: [age, meno, size, grade, log_nodes, log_pgr, log_er, hormon]
    categorical: [grade]
    labels: {meno: Menopause, hormon: Hormonal therapy, size: {label: Size, unit: mm}}
    subgroups: [meno, hormon]
    times: [1, 2, 3, 4, 5]
    estimands: [survival, rmst]

  rotterdam_gbsg_npi:
    title: The Nottingham Prognostic Index, Rotterdam to GBSG
    description: >-
      The index (Galea and others, Breast Cancer Research and Treatment 1992) is 0.2 times the
      tumour's size in cm, plus its grade, plus 2 for one to three nodes or 3 for more. It is
      calibrated to recurrence or death in Rotterdam's node-positive patients, and audited in the
      German Breast Cancer Study Group's trial. Rotterdam has size only in bands and no grade 1, so
      in both cohorts the bands count as 1.5, 3.5 and 6 cm, and grade 1 as 2.
    source: *rotterdam
    target: *gbsg
    steps:
      - convert_time: {column: rfstime, from: days, to: years}
      - derive:
          cm: where(size == '<=20', 1.5, where(size == '20-50', 3.5, 6))
          npi: 0.2 * cm + max(grade, 2) + where(nodes > 3, 3, 2)
          log_pgr: log(1 + pgr)
      - recode: {meno: {0: pre, 1: post}}
    time: rfstime
    time_unit: years
    event: status
    score: {column: npi, kind: index}
    covariates: [age, meno, log_pgr, hormon]
    subgroups: [meno, hormon]
    times: [3, 5]

  aids_states:
    title: Survival with AIDS, from other Australian states to Victoria
    description: >-
      People diagnosed with AIDS in Australia before 1990 (P. J. Solomon and the Australian
      National Centre in HIV Epidemiology and Clinical Research, in Venables and Ripley, Modern
      Applied Statistics with S, 2002), slightly jittered for their privacy. The source's sites are
      New South Wales with the capital territory, Queensland, and the smaller states together.
    source: {name: Other states, dataset: aids2, where: state != 'VIC'}
    target: {name: Victoria, dataset: aids2, where: state == 'VIC'}
    steps:
      - {keep: death > diag, label: Followed beyond diagnosis}
      - derive:
          followed: death - diag
          died: status == 'D'
          year: 1960 + diag / 365.25
          route: where(`T.categ` in ['hs', 'hsid'], 'sex between men', where(`T.categ` in ['blood', 'haem'], 'blood products', 'other'))
      # Follow-up ends in July 1991, so later cases would be censored by their year of diagnosis.
      - {keep: year < 1990, label: Diagnosed before 1990}
      - convert_time: {column: followed, from: days, to: months}
      - bands: {column: age, cuts: [35], labels: [up to 35, over 35], into: age_band}
    time: followed
    time_unit: months
    event: died
    site: state
    covariates: [age, year, route]
    labels:
      age: {label: Age, unit: years}
      year: Year of diagnosis
      route: Transmission
      age_band: Age band
    subgroups: [age_band]
    times: [6, 12, 18]
