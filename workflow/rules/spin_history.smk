rule spin_history:
    """Follow the period from night to night."""
    input:
        inputs_of("spin_history"),
    output:
        outputs_of("spin_history"),
    log:
        log_of("spin_history"),
    priority: 0
    threads: 1
    resources:
        mem_mb=memory_mb(400),
        runtime=5,
    params:
        folder=folder_of("spin_history"),
    shell:
        command_of("spin_history")
