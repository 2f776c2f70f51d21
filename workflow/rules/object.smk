# Once for each object, over all its nights.


rule body_fit:
    """Fit a rough body to all nights, and revise their attitudes."""
    input:
        unpack(planned("body_fit")),
        passes=records(rules.geometry.output.passes),
        glints=records(rules.glints.output.glints),
        attitudes=records(rules.inversion.output.attitudes),
        body=records(rules.body.output.body),
    output:
        fitted_body=OBJECT + "/work/fitted_body.npz",
        revised_attitudes=OBJECT + "/work/revised_attitudes.npz",
        body_fit_table=OBJECT + "/body_fit.csv",
        body_fit_passes_table=OBJECT + "/body_fit_passes.csv",
        revised_attitude_table=OBJECT + "/revised_attitude.csv",
        revised_attitude_covariance_table=OBJECT + "/revised_attitude_covariance.csv",
        revised_glint_facets_table=OBJECT + "/revised_glint_facets.csv",
        status=OBJECT + "/work/body_fit.json",
    log:
        OBJECT + "/logs/body_fit.log",
    threads: 4
    resources:
        mem_mb=memory_mb(1000),
        runtime=240,
    shell:
        JOB


rule spin_history:
    """Follow the period from night to night."""
    input:
        unpack(planned("spin_history")),
        passes=records(rules.geometry.output.passes),
        period=records(rules.period.output.period),
    output:
        history=OBJECT + "/work/history.npz",
        spin_history_table=OBJECT + "/spin_history.csv",
        spin_trend_table=OBJECT + "/spin_trend.csv",
        status=OBJECT + "/work/spin_history.json",
    log:
        OBJECT + "/logs/spin_history.log",
    resources:
        mem_mb=memory_mb(400),
        runtime=15,
    shell:
        JOB


rule verdict:
    """Say what the object is doing, whether that has changed, and what to observe next."""
    input:
        unpack(planned("verdict")),
        passes=records(rules.geometry.output.passes),
        motion=records(rules.period.output.motion),
        history=records(rules.spin_history.output.history),
    output:
        objects_table=OBJECT + "/objects.csv",
        next_observations_table=OBJECT + "/next_observations.csv",
        status=OBJECT + "/work/verdict.json",
    log:
        OBJECT + "/logs/verdict.log",
    resources:
        mem_mb=memory_mb(400),
        runtime=15,
    shell:
        JOB


rule spin_axis:
    """Find the spin axis from all nights."""
    input:
        unpack(planned("spin_axis")),
        passes=records(rules.geometry.output.passes),
        period=records(rules.period.output.period),
        flashes=records(rules.flashes.output.flashes),
        body=records(rules.body.output.body),
    output:
        axis_plot_data=OBJECT + "/work/axis_plot_data.npz",
        spin=OBJECT + "/work/spin.npz",
        seasons=OBJECT + "/work/seasons.npz",
        spin_axis_table=OBJECT + "/spin_axis.csv",
        axis_history_table=OBJECT + "/axis_history.csv",
        axis_evidence_table=OBJECT + "/axis_evidence.csv",
        spin_attitude_table=OBJECT + "/spin_attitude.csv",
        shape_table=OBJECT + "/shape.csv",
        spin_circles_table=OBJECT + "/spin_circles.csv",
        settling_passes_table=OBJECT + "/settling_passes.csv",
        coming_flashes_table=OBJECT + "/coming_flashes.csv",
        shape_mesh=OBJECT + "/shape.obj",
        status=OBJECT + "/work/spin_axis.json",
    log:
        OBJECT + "/logs/spin_axis.log",
    # Only the fit of a known body uses more than one.
    threads: lambda wildcards: 4 if "body" in plan.stages(wildcards.object, "") else 1
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    shell:
        JOB


rule spin_forecast:
    """Forecast the period and the axis."""
    input:
        unpack(planned("spin_forecast")),
        history=records(rules.spin_history.output.history),
        seasons=records(rules.spin_axis.output.seasons),
    output:
        spin_forecast_table=OBJECT + "/spin_forecast.csv",
        status=OBJECT + "/work/spin_forecast.json",
    log:
        OBJECT + "/logs/spin_forecast.log",
    resources:
        mem_mb=memory_mb(600),
        runtime=15,
    shell:
        JOB


rule pointing:
    """Judge each pass against the pointing law."""
    input:
        unpack(planned("pointing")),
        passes=records(rules.geometry.output.passes),
        body=records(rules.body.output.body),
    output:
        off_law=OBJECT + "/work/off_law.npz",
        pointing_verdicts=OBJECT + "/work/pointing_verdicts.npz",
        pointing_table=OBJECT + "/pointing.csv",
        pointing_offsets_table=OBJECT + "/pointing_offsets.csv",
        status=OBJECT + "/work/pointing.json",
    log:
        OBJECT + "/logs/pointing.log",
    resources:
        mem_mb=memory_mb(1000),
        runtime=60,
    shell:
        JOB


rule reflectance:
    """Fit the materials' coefficients on all nights."""
    input:
        unpack(planned("reflectance")),
        passes=records(rules.geometry.output.passes),
        body=records(rules.body.output.body),
        spin=records(rules.spin_axis.output.spin),
        attitudes=records(rules.inversion.output.attitudes),
        revised_attitudes=records(rules.body_fit.output.revised_attitudes),
        off_law=records(rules.pointing.output.off_law),
    output:
        reflectance_plot_data=OBJECT + "/work/reflectance_plot_data.npz",
        look=OBJECT + "/work/look.npz",
        reflectance_table=OBJECT + "/reflectance.csv",
        reflectance_nights_table=OBJECT + "/reflectance_nights.csv",
        reflectance_fit_table=OBJECT + "/reflectance_fit.csv",
        reflectance_correlation_table=OBJECT + "/reflectance_correlation.csv",
        status=OBJECT + "/work/reflectance.json",
    log:
        OBJECT + "/logs/reflectance.log",
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    shell:
        JOB


rule predictions:
    """Predict a controlled satellite's magnitudes and glints."""
    input:
        unpack(planned("predictions")),
        passes=records(rules.geometry.output.passes),
        body=records(rules.body.output.body),
        look=records(rules.reflectance.output.look),
    output:
        sky=OBJECT + "/work/sky.npz",
        predictions_table=OBJECT + "/predictions.csv",
        coming_glints_table=OBJECT + "/coming_glints.csv",
        status=OBJECT + "/work/predictions.json",
    log:
        OBJECT + "/logs/predictions.log",
    resources:
        mem_mb=memory_mb(800),
        runtime=30,
    shell:
        JOB
