# Once for an object with a `body`, before its nights.


rule body:
    """Load the shape, and prepare its shadows once for all nights."""
    input:
        unpack(planned("body")),
    output:
        body=OBJECT + "/work/body.npz",
        body_table=OBJECT + "/body.csv",
        status=OBJECT + "/work/body.json",
    log:
        OBJECT + "/logs/body.log",
    priority: 6
    resources:
        mem_mb=memory_mb(1500),
        runtime=30,
    shell:
        JOB
