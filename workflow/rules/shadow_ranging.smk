rule shadow_ranging:
    """Find ranges from crossings of the Earth's shadow."""
    input:
        inputs_of("shadow_ranging"),
    output:
        outputs_of("shadow_ranging"),
    log:
        log_of("shadow_ranging"),
    priority: 3
    threads: 1
    resources:
        mem_mb=memory_mb(500),
        runtime=15,
    params:
        folder=folder_of("shadow_ranging"),
    shell:
        command_of("shadow_ranging")
