# Once for each object, over all its nights.


rule body_fit:
    """Fit a rough body to all nights, and revise their attitudes."""
    input:
        unpack(planned("body_fit")),
        passes=each_night("geometry", rules.geometry.output.passes),
        glints=each_night("glints", rules.glints.output.glints),
        rates=each_night("rates", rules.rates.output.rates),
        period=each_night("period", rules.period.output.period),
        attitudes=each_night("inversion", rules.inversion.output.attitudes),
        body=if_run("body", rules.body.output.body),
    output:
        revised_attitudes=OBJECT + "/work/revised_attitudes.npz",
        body_fit_table=OBJECT + "/body_fit.csv",
        body_fit_passes_table=OBJECT + "/body_fit_passes.csv",
        revised_attitude_table=OBJECT + "/revised_attitude.csv",
        revised_attitude_covariance_table=OBJECT + "/revised_attitude_covariance.csv",
        revised_glint_facets_table=OBJECT + "/revised_glint_facets.csv",
        fitted_body_plot=figure(OBJECT, "fitted_body"),
        body_misfit_plot=figure(OBJECT, "body_misfit"),
        status=OBJECT + "/work/body_fit.json",
    log:
        OBJECT + "/logs/body_fit.log",
    threads: 4
    resources:
        mem_mb=memory_mb(1000),
        runtime=240,
    shell:
        command_of("body_fit")


rule spin_history:
    """Follow the period from night to night."""
    input:
        unpack(planned("spin_history")),
        passes=each_night("geometry", rules.geometry.output.passes),
        passes_table=each_night("period", rules.period.output.passes_table),
    output:
        history=OBJECT + "/work/history.npz",
        spin_history_table=OBJECT + "/spin_history.csv",
        spin_trend_table=OBJECT + "/spin_trend.csv",
        spin_history_plot=figure(OBJECT, "spin_history"),
        status=OBJECT + "/work/spin_history.json",
    log:
        OBJECT + "/logs/spin_history.log",
    resources:
        mem_mb=memory_mb(400),
        runtime=15,
    shell:
        command_of("spin_history")


rule spin_axis:
    """Find the spin axis from all nights."""
    input:
        unpack(planned("spin_axis")),
        passes=each_night("geometry", rules.geometry.output.passes),
        period=each_night("period", rules.period.output.period),
        flashes=each_night("flashes", rules.flashes.output.flashes),
        body=if_run("body", rules.body.output.body),
    output:
        spin=OBJECT + "/work/spin.npz",
        seasons=OBJECT + "/work/seasons.npz",
        spin_axis_table=OBJECT + "/spin_axis.csv",
        axis_history_table=OBJECT + "/axis_history.csv",
        axis_evidence_table=OBJECT + "/axis_evidence.csv",
        spin_attitude_table=OBJECT + "/spin_attitude.csv",
        shape_table=OBJECT + "/shape.csv",
        spin_circles_table=OBJECT + "/spin_circles.csv",
        settling_passes_table=OBJECT + "/settling_passes.csv",
        shape_mesh=OBJECT + "/shape.obj",
        sky_map_plot=figure(OBJECT, "sky_map"),
        axis_evidence_plot=figure(OBJECT, "axis_evidence"),
        flash_families_plot=figure(OBJECT, "flash_families"),
        cone_peaks_plot=figure(OBJECT, "cone_peaks"),
        axis_history_plot=figure(OBJECT, "axis_history"),
        shape_plot=figure(OBJECT, "shape"),
        shape_curves_plot=figure(OBJECT, "shape_curves"),
        status=OBJECT + "/work/spin_axis.json",
    log:
        OBJECT + "/logs/spin_axis.log",
    # Only the fit of a known body uses more than one.
    threads: lambda wildcards: 4 if "body" in plan.stages(wildcards.object, "") else 1
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    shell:
        command_of("spin_axis")


rule spin_forecast:
    """Forecast the period and the axis."""
    input:
        unpack(planned("spin_forecast")),
        history=ancient(rules.spin_history.output.history),
        seasons=if_run("spin_axis", rules.spin_axis.output.seasons),
    output:
        spin_forecast_table=OBJECT + "/spin_forecast.csv",
        status=OBJECT + "/work/spin_forecast.json",
    log:
        OBJECT + "/logs/spin_forecast.log",
    resources:
        mem_mb=memory_mb(600),
        runtime=15,
    shell:
        command_of("spin_forecast")


rule pointing:
    """Judge each pass against the pointing law."""
    input:
        unpack(planned("pointing")),
        passes=each_night("geometry", rules.geometry.output.passes),
        body=if_run("body", rules.body.output.body),
    output:
        pointing_table=OBJECT + "/pointing.csv",
        pointing_offsets_table=OBJECT + "/pointing_offsets.csv",
        pointing_plot=figure(OBJECT, "pointing"),
        status=OBJECT + "/work/pointing.json",
    log:
        OBJECT + "/logs/pointing.log",
    resources:
        mem_mb=memory_mb(1000),
        runtime=60,
    shell:
        command_of("pointing")


rule reflectance:
    """Fit the materials' coefficients on all nights."""
    input:
        unpack(planned("reflectance")),
        passes=each_night("geometry", rules.geometry.output.passes),
        body=if_run("body", rules.body.output.body),
        spin=if_run("spin_axis", rules.spin_axis.output.spin),
        attitudes=each_night("inversion", rules.inversion.output.attitudes),
        revised_attitudes=if_run("body_fit", rules.body_fit.output.revised_attitudes),
        pointing_table=if_run("pointing", rules.pointing.output.pointing_table),
    output:
        look=OBJECT + "/work/look.npz",
        reflectance_table=OBJECT + "/reflectance.csv",
        reflectance_nights_table=OBJECT + "/reflectance_nights.csv",
        reflectance_fit_table=OBJECT + "/reflectance_fit.csv",
        reflectance_correlation_table=OBJECT + "/reflectance_correlation.csv",
        reflectance_fit_plot=figure(OBJECT, "reflectance_fit"),
        reflectance_values_plot=figure(OBJECT, "reflectance_values"),
        reflectance_residuals_plot=figure(OBJECT, "reflectance_residuals"),
        status=OBJECT + "/work/reflectance.json",
    log:
        OBJECT + "/logs/reflectance.log",
    resources:
        mem_mb=memory_mb(1500),
        runtime=120,
    shell:
        command_of("reflectance")


rule predictions:
    """Predict a controlled satellite's magnitudes and glints."""
    input:
        unpack(planned("predictions")),
        passes=each_night("geometry", rules.geometry.output.passes),
        body=if_run("body", rules.body.output.body),
        look=if_run("reflectance", rules.reflectance.output.look),
    output:
        predictions_table=OBJECT + "/predictions.csv",
        coming_glints_table=OBJECT + "/coming_glints.csv",
        sky_brightness_plot=figure(OBJECT, "sky_brightness"),
        status=OBJECT + "/work/predictions.json",
    log:
        OBJECT + "/logs/predictions.log",
    resources:
        mem_mb=memory_mb(800),
        runtime=30,
    shell:
        command_of("predictions")
