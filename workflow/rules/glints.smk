rule glints:
    """Find and measure the glints."""
    input:
        inputs_of("glints"),
    output:
        outputs_of("glints"),
    log:
        log_of("glints"),
    priority: 3
    threads: 1
    resources:
        mem_mb=memory_mb(400),
        runtime=15,
    params:
        folder=folder_of("glints"),
    shell:
        command_of("glints")
