rule night_plots:
    """Draw the figures of the five stages that run on every night."""
    input:
        inputs_of("night_plots"),
    output:
        outputs_of("night_plots"),
    log:
        log_of("night_plots"),
    priority: 5
    threads: 1
    resources:
        mem_mb=memory_mb(400),
        runtime=5,
    params:
        folder=folder_of("night_plots"),
    shell:
        command_of("night_plots")
