rule spin_axis:
    """Find the spin axis from all nights."""
    input:
        inputs_of("spin_axis"),
    output:
        outputs_of("spin_axis"),
    log:
        log_of("spin_axis"),
    priority: 0
    threads: 4
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    params:
        folder=folder_of("spin_axis"),
    shell:
        command_of("spin_axis")
