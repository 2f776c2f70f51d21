rule rates:
    """Bound the rotation rate by the glints' durations."""
    input:
        inputs_of("rates"),
    output:
        outputs_of("rates"),
    log:
        log_of("rates"),
    priority: 4
    threads: 1
    resources:
        mem_mb=memory_mb(300),
        runtime=5,
    params:
        folder=folder_of("rates"),
    shell:
        command_of("rates")
