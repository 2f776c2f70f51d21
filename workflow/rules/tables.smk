rule tables:
    """Gather the campaign's tables, record the provenance, and remove what has left the campaign."""
    input:
        plan=plan.path,
        earlier=[task.receipt for task in plan.tasks()],
    output:
        [report(name, caption="../report/tables.rst", category="Tables") for name in catalogue.campaign_tables()],
        provenance=report(catalogue.PROVENANCE, caption="../report/provenance.rst", category="Provenance"),
    log:
        "results/logs/tables.log",
    threads: 1
    resources:
        mem_mb=500,
        runtime=15,
    shell:
        "{PYTHON:q} -P {SCRIPTS:q}/tables.py {input.plan:q} 2> {log:q}"
