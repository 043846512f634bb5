rule paper_figure:
    """One of the paper's figures."""
    input:
        unpack(paper_inputs),
    output:
        png=report(
            "reports/paper/figures/{name}.png",
            caption="../report/caption.rst",
            category="Figures",
            labels={"name": "{name}"},
        ),
        pdf="reports/paper/figures/{name}.pdf",
        csv="reports/paper/figures/{name}.csv",
        caption="data/derived/paper/{name}.txt",
    log:
        "logs/paper/figures/{name}.log",
    wildcard_constraints:
        name=one_of(catalogue.FIGURES),
    conda:
        "../../envs/analysis.yaml"
    params:
        settings=paper_figure_settings,
        caption=lambda wildcards: catalogue.short_caption(wildcards.name),
        code=code_of("paper_figure"),
    script:
        "../scripts/paper_figure.py"


rule cohort_figures:
    """The four application figures, for the study that `paper.cohort_study` names."""
    input:
        expand(rules.paper_figure.output.pdf, name=catalogue.COHORT_FIGURES),


rule paper_table:
    """One of the paper's tables."""
    input:
        unpack(paper_inputs),
    output:
        csv=report(
            "reports/paper/tables/{name}.csv",
            caption="../report/caption.rst",
            category="Tables",
            labels={"name": "{name}"},
        ),
        tex="reports/paper/tables/{name}.tex",
    log:
        "logs/paper/tables/{name}.log",
    wildcard_constraints:
        name=one_of(catalogue.TABLES),
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        caption=lambda wildcards: catalogue.short_caption(wildcards.name),
        code=code_of("paper_table"),
    script:
        "../scripts/paper_table.py"


rule reproduction:
    """Our cells beside the published ones."""
    input:
        published=WORKFLOW.parent / "data/published/tables.csv",
        summaries=derived(catalogue.PUBLISHED_STUDIES),
    output:
        cells="reports/paper/reproduction.csv",
        methods="reports/paper/agreement.csv",
    log:
        "logs/paper/reproduction.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        code=code_of("reproduction"),
    script:
        "../scripts/reproduction.py"


rule claims:
    """A verdict on each of the paper's claims."""
    input:
        cohort=f"data/derived/{COHORT_STUDY}/summary.parquet",
        by_replicate=derived(catalogue.MAIN_STUDIES, "by_replicate.parquet"),
    output:
        verdicts="reports/paper/claims.csv",
        comparisons="reports/paper/claim_comparisons.csv",
    log:
        "logs/paper/claims.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        code=code_of("claims"),
    script:
        "../scripts/claims.py"


rule paper_report:
    """All the paper's figures and tables, with the comparison and the verdicts."""
    input:
        by_replicate=derived(catalogue.ALL_STUDIES, "by_replicate.parquet"),
        figures=expand(rules.paper_figure.output.png, name=catalogue.FIGURES),
        captions=expand(rules.paper_figure.output.caption, name=catalogue.FIGURES),
        tables=expand(rules.paper_table.output.csv, name=catalogue.TABLES),
        cells="reports/paper/reproduction.csv",
        agreement="reports/paper/agreement.csv",
        verdicts="reports/paper/claims.csv",
        other_formats=[
            *expand(
                "reports/paper/figures/{name}.{kind}", name=catalogue.FIGURES, kind=["pdf", "csv"]
            ),
            *expand(rules.paper_table.output.tex, name=catalogue.TABLES),
        ],
        also_checked=replaces("reports/paper/report.html", "reports/paper/reproduction.html"),
    output:
        report=report("reports/paper/report.html", caption="../report/page.rst", category="Reports"),
        reproduction="reports/paper/reproduction.html",
        scatter="reports/paper/reproduction.png",
    log:
        "logs/paper/report.log",
    conda:
        "../../envs/analysis.yaml"
    params:
        notice=lambda _: config["notice"],
        code=code_of("paper_report"),
    script:
        "../scripts/paper_report.py"
