rule reflectance:
    """Fit the materials' coefficients on all nights."""
    input:
        inputs_of("reflectance"),
    output:
        outputs_of("reflectance"),
    log:
        log_of("reflectance"),
    priority: 0
    threads: 1
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    params:
        folder=folder_of("reflectance"),
    shell:
        command_of("reflectance")
