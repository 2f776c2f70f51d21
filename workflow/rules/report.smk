rule html_report:
    """Write the one page that a reviewer needs."""
    input:
        plan=plan.path,
        tables=rules.tables.output,
    output:
        catalogue.REPORT,
    log:
        "results/logs/report.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    shell:
        "{PYTHON:q} -P {SCRIPTS:q}/report.py {input.plan:q} 2> {log:q}"
