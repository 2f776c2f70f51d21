rule geometry:
    """Place the object, the Sun and the observer, and write the light curve."""
    input:
        inputs_of("geometry"),
    output:
        outputs_of("geometry"),
    log:
        log_of("geometry"),
    priority: 2
    threads: 1
    resources:
        mem_mb=memory_mb(300),
        runtime=10,
    params:
        folder=folder_of("geometry"),
    shell:
        command_of("geometry")
