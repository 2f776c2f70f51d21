rule inversion:
    """Find each pass's attitude and rate."""
    input:
        inputs_of("inversion"),
    output:
        outputs_of("inversion"),
    log:
        log_of("inversion"),
    priority: 5
    threads: 8
    resources:
        mem_mb=memory_mb(1000),
        runtime=120,
    params:
        folder=folder_of("inversion"),
    shell:
        command_of("inversion")
