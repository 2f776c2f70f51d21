# Once for each night of each object. Later rules have the higher priority, so that nights finish one by one.


rule ingest:
    """Join a night's samples from all files into passes."""
    input:
        unpack(planned("ingest")),
    output:
        samples=NIGHT + "/work/samples.npz",
        sources_table=NIGHT + "/sources.csv",
        status=NIGHT + "/work/ingest.json",
    log:
        NIGHT + "/logs/ingest.log",
    priority: 1
    resources:
        mem_mb=memory_mb(300),
        runtime=5,
    shell:
        JOB


rule geometry:
    """Place the object, the Sun and the observer."""
    input:
        unpack(planned("geometry")),
        samples=records(rules.ingest.output.samples),
    output:
        passes=NIGHT + "/work/passes.npz",
        geometry_table=NIGHT + "/geometry.csv",
        status=NIGHT + "/work/geometry.json",
    log:
        NIGHT + "/logs/geometry.log",
    priority: 2
    resources:
        mem_mb=memory_mb(300),
        runtime=10,
    shell:
        JOB


rule glints:
    """Find and measure the glints."""
    input:
        unpack(planned("glints")),
        passes=records(rules.geometry.output.passes),
    output:
        glints=NIGHT + "/work/glints.npz",
        glint_profiles_table=NIGHT + "/glint_profiles.csv",
        rejected_peaks_table=NIGHT + "/rejected_peaks.csv",
        status=NIGHT + "/work/glints.json",
    log:
        NIGHT + "/logs/glints.log",
    priority: 3
    resources:
        mem_mb=memory_mb(400),
        runtime=15,
    shell:
        JOB


rule rates:
    """Bound the rotation rate by the glints' durations."""
    input:
        unpack(planned("rates")),
        passes=records(rules.geometry.output.passes),
        glints=records(rules.glints.output.glints),
    output:
        rates=NIGHT + "/work/rates.npz",
        glints_table=NIGHT + "/glints.csv",
        pass_rates_table=NIGHT + "/pass_rates.csv",
        status=NIGHT + "/work/rates.json",
    log:
        NIGHT + "/logs/rates.log",
    priority: 4
    resources:
        mem_mb=memory_mb(300),
        runtime=5,
    shell:
        JOB


rule period:
    """Find each pass's motion and apparent period, and write the light curve."""
    input:
        unpack(planned("period")),
        passes=records(rules.geometry.output.passes),
    output:
        period=NIGHT + "/work/period.npz",
        motion=NIGHT + "/work/motion.npz",
        colours=NIGHT + "/work/colours.npz",
        lightcurve_table=NIGHT + "/lightcurve.csv",
        passes_table=NIGHT + "/passes.csv",
        colours_table=NIGHT + "/colours.csv",
        status=NIGHT + "/work/period.json",
    log:
        NIGHT + "/logs/period.log",
    priority: 3
    resources:
        mem_mb=memory_mb(500),
        runtime=15,
    shell:
        JOB


rule flashes:
    """Measure what each pass says of the spin axis."""
    input:
        unpack(planned("flashes")),
        passes=records(rules.geometry.output.passes),
        period=records(rules.period.output.period),
    output:
        flashes=NIGHT + "/work/flashes.npz",
        flash_families_table=NIGHT + "/flash_families.csv",
        status=NIGHT + "/work/flashes.json",
    log:
        NIGHT + "/logs/flashes.log",
    priority: 4
    resources:
        mem_mb=memory_mb(400),
        runtime=10,
    shell:
        JOB


rule shadow_ranging:
    """Find ranges from crossings of the Earth's shadow."""
    input:
        unpack(planned("shadow_ranging")),
        passes=records(rules.geometry.output.passes),
    output:
        crossings=NIGHT + "/work/crossings.npz",
        shadow_ranges_table=NIGHT + "/shadow_ranges.csv",
        shadow_cues_table=NIGHT + "/shadow_cues.csv",
        shadow_orbits_table=NIGHT + "/shadow_orbits.csv",
        shadow_follow_up_table=NIGHT + "/shadow_follow_up.csv",
        shadow_fades_table=NIGHT + "/shadow_fades.csv",
        status=NIGHT + "/work/shadow_ranging.json",
    log:
        NIGHT + "/logs/shadow_ranging.log",
    priority: 3
    resources:
        mem_mb=memory_mb(500),
        runtime=15,
    shell:
        JOB


rule inversion:
    """Find each pass's attitude and rate."""
    input:
        unpack(planned("inversion")),
        passes=records(rules.geometry.output.passes),
        glints=records(rules.glints.output.glints),
        rates=records(rules.rates.output.rates),
        period=records(rules.period.output.period),
        motion=records(rules.period.output.motion),
        body=records(rules.body.output.body),
    output:
        attitudes=NIGHT + "/work/attitudes.npz",
        attitude_table=NIGHT + "/attitude.csv",
        attitude_covariance_table=NIGHT + "/attitude_covariance.csv",
        glint_facets_table=NIGHT + "/glint_facets.csv",
        status=NIGHT + "/work/inversion.json",
    log:
        NIGHT + "/logs/inversion.log",
    priority: 5
    threads: 8
    resources:
        mem_mb=memory_mb(1000),
        runtime=120,
    shell:
        JOB


rule tracking:
    """Follow the attitude through each pass."""
    input:
        unpack(planned("tracking")),
        passes=records(rules.geometry.output.passes),
        glints=records(rules.glints.output.glints),
        body=records(rules.body.output.body),
        attitudes=records(rules.inversion.output.attitudes),
    output:
        tracks=NIGHT + "/work/tracks.npz",
        track_table=NIGHT + "/track.csv",
        tracking_table=NIGHT + "/tracking.csv",
        status=NIGHT + "/work/tracking.json",
    log:
        NIGHT + "/logs/tracking.log",
    priority: 6
    resources:
        mem_mb=memory_mb(800),
        runtime=60,
    shell:
        JOB
