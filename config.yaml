# The demo campaign, and a template for your own. All its data are simulated: see resources/README.md.
# Paths are relative to this file. docs/config.md lists every key.
name: simulated-demo
seed: 0

# The demo's files carry their own sites. These are the ones to cue, and to forecast passes for.
sites:
  alps: {latitude_deg: 46.9, longitude_deg: 7.5, height_m: 950}
  iberia: {latitude_deg: 38.0, longitude_deg: -2.6, height_m: 1500}

objects:
  # Only `photometry` is required. Geometry, glints, rate bounds and periods always run;
  # another stage runs where its section stands, even as {}.
  stage:
    photometry: [resources/photometry/stage/*.fits]
    # site: alps                    # else the file's own
    # elements: orbits/stage.tle    # else the file's own; TLE or OMM, any number of epochs
    body:
      components:
        # [radius, z] in metres, walked from bottom to top and turned about z.
        # The coefficients are wrong on purpose: they only start the fit.
        base:
          revolve: [[0, -3], [1.5, -3]]
          brdf: &guess {model: cook-torrance, specular: 0.5, roughness: 0.3, albedo: 0.3}
        tank: {revolve: [[1.5, -3], [1.5, 3]], brdf: *guess}
        cone: {revolve: [[1.5, 3], [0.6, 4.07258]], brdf: *guess}
        lid: {revolve: [[0.6, 4.07258], [0, 4.07258]], brdf: {model: lambert, albedo: 0.3}}
    spin_axis: {cone_angle_deg: 50, nutation_deg: 90}   # the cone's normals stand 50 deg from z
    reflectance: {components: [base, tank, cone, lid]}

  tumbler:
    photometry: [resources/photometry/tumbler/*.fits]
    lobe_exponent: [400, 600]       # the sharpness of its glints; a narrow range gives tight rate bounds
    nominal_rate: nadir             # flag the passes on which it cannot be pointing at the Earth
    body:
      # sigma: {size: 0.1}          # for a body that is known only roughly
      inertia: [52, 30, 66]         # kg m2, about x, y and z; or `solid`, or `shell`
      components:
        # A part can also come from a file: {mesh: shapes/sat.obj, group: wing, brdf: ...}
        bus: {box: [1.2, 1.0, 1.6], brdf: {model: ashikhmin-shirley, diffuse: 0.5, specular: 0.3, exponent: 400}}
        wing:
          box: [1.3, 2.2, 0.04]
          offset_m: [0.3, 1.7, 0.5]
          brdf: {model: ashikhmin-shirley, diffuse: 0.15, specular: 0.2, exponent: 600}
    inversion: {}
    tracking: {}

  cubesat:
    photometry: [resources/photometry/cubesat/*.fits]
    body:
      inertia: [0.2, 0.16, 0.1]
      components:
        shell: {box: [0.2, 0.3, 0.4], brdf: {model: ashikhmin-shirley, diffuse: 0.6, specular: 0.08, exponent: 60}}
    inversion: {method: swarm, max_rate_rad_s: 1}       # Burton and Frueh's algorithm, at their sizes

  unknown:
    photometry: [resources/photometry/unknown/*.fits]   # measured directions, and no orbit
    shadow_ranging: {}                                  # a range and a circular orbit, from the Earth's shadow

  debris:
    photometry: [resources/photometry/debris/*.fits]    # old elements: an orbit is fitted to the range and phase
    spin_axis: {}                                       # no body and no cone: the axis, the period and a convex shape
    forecast_utc: [2024-10-01T00:00:00]                 # the period and the axis on that day

  relay:
    photometry: [resources/photometry/relay/*.fits]
    nominal_rate: nadir
    earthshine: true
    pointing:                       # flags the passes that leave this law; the reflectance is fitted on the others
      primary: {axis: [0, 0, 1], towards: nadir}
      secondary: {axis: [1, 0, 0], towards: velocity}
    body:
      components:
        bus: {box: [1.4, 1.6, 2.4], brdf: *guess}
        wings:
          box: [1.8, 7, 0.04]
          offset_m: [0, 0, -2.2]
          turns: {about: [0, 1, 0], axis: [0, 0, 1], towards: sun}
          brdf: *guess
    reflectance: {predict: resources/planned.csv}       # the times at which to predict its magnitude
