rule body:
    """Load the shape, and prepare its shadows once for all nights."""
    input:
        inputs_of("body"),
    output:
        outputs_of("body"),
    log:
        log_of("body"),
    priority: 6
    threads: 1
    resources:
        mem_mb=memory_mb(1500),
        runtime=30,
    params:
        folder=folder_of("body"),
    shell:
        command_of("body")
