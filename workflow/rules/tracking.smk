rule tracking:
    """Follow the attitude through each pass."""
    input:
        inputs_of("tracking"),
    output:
        outputs_of("tracking"),
    log:
        log_of("tracking"),
    priority: 6
    threads: 1
    resources:
        mem_mb=memory_mb(800),
        runtime=60,
    params:
        folder=folder_of("tracking"),
    shell:
        command_of("tracking")
