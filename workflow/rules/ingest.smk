rule ingest:
    """Join a night's shares of the files into passes."""
    input:
        inputs_of("ingest"),
    output:
        outputs_of("ingest"),
    log:
        log_of("ingest"),
    priority: 1
    threads: 1
    resources:
        mem_mb=memory_mb(300),
        runtime=5,
    params:
        folder=folder_of("ingest"),
    shell:
        command_of("ingest")
