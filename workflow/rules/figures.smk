# Figures are drawn from stored records, so that a change of their look solves nothing again.


rule night_plots:
    """Draw the figures of the five stages that run on every night."""
    input:
        unpack(planned("night_plots")),
        passes=records(rules.geometry.output.passes),
        glints=records(rules.glints.output.glints),
        rates=records(rules.rates.output.rates),
        period=records(rules.period.output.period),
        colours=records(rules.period.output.colours),
    output:
        lightcurve_plot=figure(NIGHT, "lightcurve"),
        geometry_plot=figure(NIGHT, "geometry"),
        glints_plot=figure(NIGHT, "glints"),
        rates_plot=figure(NIGHT, "rates"),
        period_plot=figure(NIGHT, "period"),
        colours_plot=figure(NIGHT, "colours"),
        status=NIGHT + "/work/night_plots.json",
    log:
        NIGHT + "/logs/night_plots.log",
    priority: 5
    resources:
        mem_mb=memory_mb(600),
        runtime=5,
    shell:
        JOB


use rule night_plots as body_plots with:
    input:
        unpack(planned("body_plots")),
        body=records(rules.body.output.body),
    output:
        body_plot=figure(OBJECT, "body"),
        status=OBJECT + "/work/body_plots.json",
    log:
        OBJECT + "/logs/body_plots.log",


use rule night_plots as shadow_ranging_plots with:
    input:
        unpack(planned("shadow_ranging_plots")),
        crossings=records(rules.shadow_ranging.output.crossings),
    output:
        shadow_fades_plot=figure(NIGHT, "shadow_fades"),
        shadow_geometry_plot=figure(NIGHT, "shadow_geometry"),
        status=NIGHT + "/work/shadow_ranging_plots.json",
    log:
        NIGHT + "/logs/shadow_ranging_plots.log",


use rule night_plots as inversion_plots with:
    input:
        unpack(planned("inversion_plots")),
        attitudes=records(rules.inversion.output.attitudes),
        body=records(rules.body.output.body),
    output:
        attitude_fit_plot=figure(NIGHT, "attitude_fit"),
        attitude_families_plot=figure(NIGHT, "attitude_families"),
        status=NIGHT + "/work/inversion_plots.json",
    log:
        NIGHT + "/logs/inversion_plots.log",


use rule night_plots as tracking_plots with:
    input:
        unpack(planned("tracking_plots")),
        tracks=records(rules.tracking.output.tracks),
    output:
        track_plot=figure(NIGHT, "track"),
        status=NIGHT + "/work/tracking_plots.json",
    log:
        NIGHT + "/logs/tracking_plots.log",


use rule night_plots as body_fit_plots with:
    input:
        unpack(planned("body_fit_plots")),
        fitted_body=records(rules.body_fit.output.fitted_body),
        revised_attitudes=records(rules.body_fit.output.revised_attitudes),
        body=records(rules.body.output.body),
    output:
        fitted_body_plot=figure(OBJECT, "fitted_body"),
        body_misfit_plot=figure(OBJECT, "body_misfit"),
        status=OBJECT + "/work/body_fit_plots.json",
    log:
        OBJECT + "/logs/body_fit_plots.log",


use rule night_plots as spin_history_plots with:
    input:
        unpack(planned("spin_history_plots")),
        history=records(rules.spin_history.output.history),
    output:
        spin_history_plot=figure(OBJECT, "spin_history"),
        status=OBJECT + "/work/spin_history_plots.json",
    log:
        OBJECT + "/logs/spin_history_plots.log",


use rule night_plots as spin_axis_plots with:
    input:
        unpack(planned("spin_axis_plots")),
        axis_plot_data=records(rules.spin_axis.output.axis_plot_data),
    output:
        sky_map_plot=figure(OBJECT, "sky_map"),
        axis_evidence_plot=figure(OBJECT, "axis_evidence"),
        flash_families_plot=figure(OBJECT, "flash_families"),
        cone_peaks_plot=figure(OBJECT, "cone_peaks"),
        axis_history_plot=figure(OBJECT, "axis_history"),
        shape_plot=figure(OBJECT, "shape"),
        shape_curves_plot=figure(OBJECT, "shape_curves"),
        status=OBJECT + "/work/spin_axis_plots.json",
    log:
        OBJECT + "/logs/spin_axis_plots.log",


use rule night_plots as pointing_plots with:
    input:
        unpack(planned("pointing_plots")),
        pointing_verdicts=records(rules.pointing.output.pointing_verdicts),
    output:
        pointing_plot=figure(OBJECT, "pointing"),
        status=OBJECT + "/work/pointing_plots.json",
    log:
        OBJECT + "/logs/pointing_plots.log",


use rule night_plots as reflectance_plots with:
    input:
        unpack(planned("reflectance_plots")),
        reflectance_plot_data=records(rules.reflectance.output.reflectance_plot_data),
    output:
        reflectance_fit_plot=figure(OBJECT, "reflectance_fit"),
        reflectance_values_plot=figure(OBJECT, "reflectance_values"),
        reflectance_residuals_plot=figure(OBJECT, "reflectance_residuals"),
        status=OBJECT + "/work/reflectance_plots.json",
    log:
        OBJECT + "/logs/reflectance_plots.log",


use rule night_plots as predictions_plots with:
    input:
        unpack(planned("predictions_plots")),
        sky=records(rules.predictions.output.sky),
    output:
        sky_brightness_plot=figure(OBJECT, "sky_brightness"),
        status=OBJECT + "/work/predictions_plots.json",
    log:
        OBJECT + "/logs/predictions_plots.log",
