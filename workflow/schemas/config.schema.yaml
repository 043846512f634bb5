# Each setting is declared here: its rule, its default and its flag. `x-flag` holds the groups of the
# help that it is `in`, its `name` if that is not the key, and argparse's own keywords. Its `type`
# names a reader of lists in cli/flags.py; other types and the choices follow from the rule.
# A cohort's flag sets both cohorts, unless it is `in: [target]`.
$schema: https://json-schema.org/draft/2020-12/schema
description: The mcsurv config. config/README.md explains each key.
type: object
additionalProperties: false
properties:
  # A study may override any of these. Their defaults are in config/config.yaml.
  <<: &shared
    seed:
      type: integer
      minimum: 0
      x-flag: {in: [source], help: "seeds the sampler (default: 1)"}
    # Adding replicates reuses the full batches.
    batch_size: &count {type: integer, minimum: 1}
    notice: &optional_text {type: [string, "null"]}
    min_cell:
      type: integer
      minimum: 0
      x-flag: {in: [review], metavar: N, help: "leave out or pool subgroups, levels and counts of fewer than N people"}
    estimands:
      type: array
      minItems: 1
      uniqueItems: true
      items: {} # `schema` fills in the names that settings/estimands.py lists
      x-flag: {in: [source], name: estimand, help: "the first two count any event (default: survival)"}
    competing_events: {enum: [count, censor]}
    split:
      type: array
      minItems: 3
      maxItems: 3
      items: &positive {type: number, exclusiveMinimum: 0}
    pseudo_values:
      type: object
      additionalProperties: false
      properties:
        censoring:
          enum: [independent, strata, cox, aalen]
          x-flag: {in: [audit], default: independent, help: "a model of censoring given the covariates (default: independent in each subgroup)"}
        covariates: {type: [array, "null"], minItems: 1, items: &text {type: string, minLength: 1}}
    propensity:
      type: object
      additionalProperties: false
      properties:
        pooled: {type: boolean}
        model: &model
          type: [object, "null"]
          additionalProperties: false
          required: [class]
          properties: {class: *text, params: {type: object}}
    base_model:
      type: object
      additionalProperties: false
      properties:
        lm: {type: object, additionalProperties: false, properties: {model: *model}}
        rf:
          type: object
          additionalProperties: false
          properties:
            trees: *count
            features: {type: number, exclusiveMinimum: 0, maximum: 1}
            min_split: {type: integer, minimum: 2}
            model: *model
    multicalibration:
      type: object
      additionalProperties: false
      properties:
        eta: *positive
        alpha: {type: number, minimum: 0}
        max_rounds: {type: integer, minimum: 0}
        buckets: *count
        fixed_buckets: {type: boolean}
        stopping: {enum: [paper, guarded]}
        clip: {type: boolean}
        bound: {enum: [possible, pseudo_values]}
        whole_range: {type: boolean}
        ridge: {type: object, additionalProperties: false, properties: {penalty: *positive, model: *model}}
        tree: {type: object, additionalProperties: false, properties: {depth: *count, leaf: *count, model: *model}}
  replicates: *count
  splits: *count # lower it for very large cohorts
  mirror: *optional_text # its files may be gzipped
  studies:
    type: object
    propertyNames:
      pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
      x-remedy: a study's name is a folder, so use letters, digits, dots, dashes and underscores.
    additionalProperties:
      if: {type: object, required: [design]}
      then: {$ref: "#/$defs/simulated"}
      else: {$ref: "#/$defs/real"}
  designs: {type: object, additionalProperties: {$ref: "#/$defs/design"}}
  extended: {type: object, additionalProperties: false, properties: {designs: &designs {type: array, items: *text}, stress: *designs, cox_is_true: *designs}}
  paper:
    type: object
    additionalProperties: false
    properties: {cohort_study: *text, ties: {enum: [paper, harrell]}}

$defs:
  shared: {properties: *shared}

  step: &step
    type: object
    additionalProperties: false
    minProperties: 1
    properties:
      label: *text
      rename: {type: object, additionalProperties: *text}
      recode:
        type: object
        additionalProperties: {type: object, additionalProperties: {type: [string, number, boolean, "null"]}}
      derive: {type: object, additionalProperties: &expression {type: [string, number, boolean]}}
      bands:
        type: object
        additionalProperties: false
        required: [column, cuts]
        properties:
          column: *text
          cuts: {type: array, minItems: 1, uniqueItems: true, items: {type: number}}
          labels: {type: array, uniqueItems: true, items: *text}
          into: *text
      convert_time:
        type: object
        additionalProperties: false
        required: [column, from, to]
        properties: {column: *text, from: &unit {enum: [days, weeks, months, years]}, to: *unit}
      egfr:
        type: object
        additionalProperties: false
        required: [equation, female]
        properties:
          equation: {enum: [2009, 2021]}
          female: *expression
          black: *expression
          creatinine: *text
          age: *text
          unit: {enum: [mg/dL, umol/L]}
          into: *text
      keep: *text
      ckd: {type: object, additionalProperties: false, required: [below], properties: {below: *positive, column: *text}}
      complete: &names {type: array, uniqueItems: true, items: *text}

  known: &known
    type: object
    additionalProperties: false
    required: [time, value]
    x-remedy: "a known outcome has a time, a value, and n or else lower and upper, as in {time: 60, value: 0.55, n: 400}."
    properties:
      time: &amount {type: number, minimum: 0, x-remedy: "give a plain number, 0 or more; 55% is 0.55."}
      value: *amount
      n: *amount
      lower: *amount
      upper: *amount
      subgroup: *text

  cohort:
    type: object
    additionalProperties: false
    oneOf: [{required: [path]}, {required: [dataset]}, {required: [summary]}]
    x-remedy: "a cohort needs a path, a dataset or a summary, as in {path: source.csv}."
    properties:
      <<: &file
        path: *text
        encoding:
          <<: *text
          x-flag: {in: [files], help: such as cp1250 or shift_jis}
        delimiter:
          type: string
          pattern: '^(.|tab|\\t)$'
          x-remedy: a delimiter is one character, or tab.
          x-flag: {in: [files], metavar: CHARACTER, help: between cells; `tab` for a tab}
        decimal:
          enum: [".", ","]
          x-flag: {in: [files], metavar: MARK, help: "the decimal mark, . or ,"}
        header_row:
          type: integer
          minimum: 1
          maximum: 200
          x-flag: {in: [files], metavar: N, help: "the row of column names, counted from 1"}
        sheet:
          <<: *text
          x-flag: {in: [files], help: the name of the spreadsheet's sheet}
        missing_values:
          type: [array, object]
          additionalProperties: &missing_codes {type: array, items: {type: [string, number]}}
          items: {type: [string, number, object], additionalProperties: *missing_codes}
          x-flag:
            in: [files]
            type: missing_codes
            action: extend
            metavar: A,B
            help: more codes for missing, in all columns or in one, as in --missing-values=-9,age=999
        value_labels:
          type: boolean
          x-flag: {in: [files], name: no-value-labels, action: store_false, help: "read Stata and SPSS codes, not their labels"}
      name: *text
      dataset: {enum: [flchain, rotterdam, gbsg, aids2, nhanes]}
      summary: {type: [object, string]}
      size: *count
      # Neither a site nor a known outcome may describe fewer than min_cell people.
      site:
        anyOf: [{type: string}, {type: number}]
        x-remedy: a target is one site. Give its label alone, in quotes.
        x-flag: {in: [target], name: target-site, metavar: LABEL, help: "the source's site that the target is, if it is not a new one"}
      # A change here refits nothing. A published table's YAML file may hold `known` too, but
      # editing that file reruns the study.
      known:
        if: {type: [array, "null"]}
        then: {items: *known}
        else: *known
        x-flag:
          in: [target]
          type: known_outcomes
          action: extend
          metavar: FIGURE
          help: >-
            an outcome known of the target, on the estimand's scale, as in time=60,value=0.55,n=400.
            lower= and upper= may replace n=, and subgroup=sex=F says whom it is for. Repeat the
            flag for several, or give YAML or a YAML file
      access: *text
      published_rows: *count
      join:
        type: array
        items:
          type: object
          additionalProperties: false
          required: [path, key]
          properties: {<<: *file, key: {<<: *names, minItems: 1}}
      steps: {type: array, items: *step}
      where: *text
      end_of_study: &day {type: [string, "null"], format: date, x-remedy: write a date as 2020-12-31.}

  score: &score
    type: object
    additionalProperties: false
    required: [column]
    properties:
      column:
        <<: *text
        x-flag: {in: [score], name: score, metavar: COLUMN, help: "its column, in the source and the target. An audit or a report compares several, as in a,b"}
      time:
        <<: *positive
        x-flag: {in: [score], name: score-time, type: numbers, metavar: T, help: "the time that its risk is for; or one for each score that is no index"}
      kind: # `schema` fills in the names that settings/score.py lists
        x-flag: {in: [score], name: score-kind, type: kinds, metavar: KIND, help: "risk (the default), percent, survival, or index, which only ranks people and has no time; or one for each score"}

  cohorts:
    if: {type: array}
    then: {minItems: 1, items: {$ref: "#/$defs/cohort"}}
    else: {$ref: "#/$defs/cohort"}

  real:
    type: [object, "null"]
    additionalProperties: false
    required: [source, target, time, event, covariates, times]
    properties:
      <<: *shared
      title: *text
      description: {<<: *optional_text, default: null}
      replicates: *count
      source: {$ref: "#/$defs/cohorts"}
      target: {$ref: "#/$defs/cohorts"}
      steps: {type: array, items: *step, default: []}
      time:
        x-flag: {in: [source], required: false, metavar: COLUMN, help: length of follow-up}
        if: {type: object}
        then:
          additionalProperties: false
          required: [entry, exit]
          properties:
            entry:
              <<: *text
              x-flag: {in: [source], metavar: COLUMN, help: "date of entry, in place of --time"}
            exit:
              <<: *text
              x-flag: {in: [source], metavar: COLUMN, help: date of the event or of censoring}
        else: *text
      # With dates or durations, it is also the unit of `times`.
      time_unit:
        <<: &optional {<<: *optional_text, default: null}
        x-flag: {in: [source], metavar: UNIT, help: "unit of --times; with dates: days, weeks, months or years"}
      event:
        <<: *text
        x-flag: {in: [source], metavar: COLUMN, help: 0 or no if censored; 1 or yes for the event; 2 or more for competing events}
      event_codes:
        type: [object, "null"]
        default: null
        additionalProperties: false
        required: [censored, event]
        properties:
          censored: &codes {type: array, items: {type: [string, number, boolean]}}
          event: *codes
          competing: *codes
        x-flag: {in: [source], type: event_codes, metavar: CODES, help: "other codes, as in censored=1,event=2"}
      covariates:
        <<: *names
        minItems: 1
        maxItems: 1000
        x-flag: {in: [source], type: columns, metavar: "A,B", help: columns that predict the outcome}
      categorical:
        <<: *names
        default: []
        x-flag: {in: [source], type: columns, metavar: "A,B", help: covariates whose numbers are category codes}
      subgroups:
        <<: *names
        default: []
        x-flag: {in: [target, audit], type: columns, metavar: "A,B", help: estimate for each level of these columns too}
      times:
        <<: &times {type: array, minItems: 1, maxItems: 500, uniqueItems: true, items: {type: number, minimum: 0}}
        x-flag: {in: [source], type: numbers, metavar: "T,U", help: "when to estimate, in the unit of follow-up"}
      delayed_entry:
        <<: *optional
        x-flag: {in: [source], metavar: COLUMN, help: when each person comes under observation}
      start:
        type: [number, "null"]
        minimum: 0
        default: null
        x-flag: {in: [source], metavar: T, help: estimate for those who reach this time}
      # Labels match across files, whatever their case and spaces. A file that lacks the column is
      # one site, under its name.
      site:
        <<: *optional
        x-flag: {in: [source], metavar: COLUMN, help: "each person's hospital, trial or year, to learn how far a new one may differ"}
      heterogeneity:
        type: [number, "null"]
        minimum: 0
        maximum: 3
        default: null
        x-flag: {in: [design], metavar: SD, help: "fix the standard deviation of the sites' log hazards, such as 0.2"}
      end_of_study:
        <<: *day
        default: null
        x-flag: {in: [source], metavar: DATE, help: when those with no exit date are censored}
      score:
        default: null
        if: {not: {type: array}}
        then: {<<: *score, type: [object, "null"]}
        else: {minItems: 1, items: *score}
      weight:
        <<: *optional
        x-flag: {in: [design], metavar: COLUMN, help: sampling weights}
      cluster:
        <<: *optional
        x-flag: {in: [design], metavar: COLUMN, help: the clusters that were sampled}
      strata:
        <<: *optional
        x-flag: {in: [design], metavar: COLUMN, help: the strata that they were sampled in}
      missing:
        enum: [exclude, refuse, impute]
        default: exclude
        x-flag: {in: [design], help: "for rows that lack a covariate (default: exclude, or as a saved model was fitted)"}
      id:
        <<: *optional
        x-flag: {in: [review], metavar: COLUMN, help: identifies people; a repeat is then an error}
      accept:
        type: array
        default: []
        items: {type: string, pattern: "^[a-z_]+:.", x-remedy: "name a finding as its message does, such as odd_value:age."}
        x-flag: {in: [review], type: names, action: extend, metavar: "A,B", help: "findings to silence, as their messages name them"}
      restricted:
        type: boolean
        default: false
        x-flag: {in: [review], action: store_true, help: quote no value from a file in any message}
      date_order:
        enum: [day-month, month-day, null]
        default: null
        x-flag: {in: [files], help: of dates such as 01/02/2020}
      labels:
        type: object
        default: {}
        additionalProperties: {type: [string, object], additionalProperties: false, properties: {label: *text, unit: *text}}

  simulated:
    type: object
    additionalProperties: false
    properties:
      <<: *shared
      title: *text
      replicates: *count
      times: {<<: *times, default: [5, 10, 30, 50, 70]}
      subgroups: {<<: *names, default: [x3, x4]}
      design: *text
      shift: {type: number, minimum: 0, default: 1}
      stream: *text

  design:
    type: object
    additionalProperties: false
    required: [covariates, membership, sampling, source_sizes, target_size, failure, censoring]
    properties:
      covariates:
        type: object
        additionalProperties: false
        required: [normal, correlation, binary]
        properties:
          normal: {type: object, additionalProperties: *positive}
          correlation: {type: number, minimum: -1, maximum: 1}
          binary: {type: object, additionalProperties: &formula {type: [string, number]}}
          common_correlation: {type: number, minimum: 0, maximum: 1}
          transformed: &formulas {type: object, additionalProperties: *formula}
          categorical: {type: object, additionalProperties: {type: integer, minimum: 2, maximum: 200}}
          dataset: {enum: [flchain, rotterdam, gbsg]}
          observed: *formulas
        dependentRequired: {dataset: [observed], observed: [dataset]}
      terms: *formulas
      membership: {type: array, minItems: 1, items: *formula}
      sampling: {enum: [power, log_odds]}
      source_sizes: {type: array, minItems: 1, items: *count}
      target_size: *count
      failure: &lifetime
        type: object
        additionalProperties: false
        properties:
          weibull:
            type: [object, "null"]
            additionalProperties: false
            required: [rate, shape, log_hazard_ratio]
            properties: {rate: *formula, shape: *formula, log_hazard_ratio: *formula}
          lognormal:
            type: [object, "null"]
            additionalProperties: false
            required: [mean, sd]
            properties: {mean: *formula, sd: *formula}
          uniform:
            type: [object, "null"]
            additionalProperties: false
            required: [upper]
            properties: {upper: *formula}
          changing:
            type: [object, "null"]
            additionalProperties: false
            required: [rate, shape, at, before, after]
            properties: {rate: *formula, shape: *formula, at: *formula, before: *formula, after: *formula}
      censoring: *lifetime
      cured: *formula
      second_failure: *lifetime
      competing: *lifetime
