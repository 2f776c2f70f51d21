rule period:
    """Find each pass's apparent period, or none."""
    input:
        inputs_of("period"),
    output:
        outputs_of("period"),
    log:
        log_of("period"),
    priority: 3
    threads: 1
    resources:
        mem_mb=memory_mb(500),
        runtime=15,
    params:
        folder=folder_of("period"),
    shell:
        command_of("period")
