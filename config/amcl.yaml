# The defaults of lipdf_mcl. Keep the lines that you change; see docs/parameters.md.
amcl:
  ros__parameters:

    # --- Filter ---
    # How particles are weighed; `lipdf_xy` is the paper's form, which ignores heading.
    weight_update: "lipdf"
    # Compiled kernels or plain NumPy; `auto` takes the kernels if they are built. `numba` means `compiled`.
    backend: "auto"
    # Seeds the filter; negative means a new seed for every run.
    random_seed: -1
    # When lost, search the map and move to a better place.
    recovery: true

    # --- Motion ---
    # The motion model; `differential` and `omnidirectional` are accepted too.
    robot_model_type: "nav2_amcl::DifferentialMotionModel"
    # Rotation variance per squared rotation.
    alpha1: 0.05
    # Rotation variance per squared translation.
    alpha2: 0.05
    # Translation variance per squared translation.
    alpha3: 0.05
    # Translation variance per squared rotation.
    alpha4: 0.02
    # Sideways variance per squared translation (omnidirectional).
    alpha5: 0.05
    # Update after this much travel along an odometry axis (m); negative: every scan.
    update_min_d: 0.3
    # Update after this much rotation (rad).
    update_min_a: 0.3

    # --- Laser ---
    # The sensor model.
    laser_model_type: "likelihood_field"
    # The most beams used of a scan; below 2, none.
    max_beams: 180
    # Ignore nearer readings (m); 0 or less: the scan's.
    laser_min_range: -1.0
    # Ignore farther ones (m); 0 or less: the scan's.
    laser_max_range: 100.0
    # Standard deviation of a hit (m).
    sigma_hit: 0.1
    # Weight of a hit.
    z_hit: 0.5
    # Weight of a random reading.
    z_rand: 0.5
    # Weight of an unexpectedly short reading (`beam`).
    z_short: 0.05
    # Decay of short readings with range (1/m, `beam`).
    lambda_short: 0.1
    # Cap on the distance from a beam end to a wall (m).
    laser_likelihood_max_dist: 2.0
    # Skip beams that most particles cannot explain (`likelihood_field_prob`).
    do_beamskip: false
    # A beam ending this near a wall is explained (m).
    beam_skip_distance: 0.5
    # Keep a beam that this share of particles explains.
    beam_skip_threshold: 0.3
    # Skip none if this share would be skipped.
    beam_skip_error_threshold: 0.9

    # --- Particles ---
    # The fewest particles.
    min_particles: 500
    # The most particles.
    max_particles: 2000
    # The error bound of KLD sampling.
    pf_err: 0.05
    # The normal quantile of KLD sampling.
    pf_z: 0.99
    # Consider resampling on every n-th update.
    resample_interval: 1

    # --- Laser odometry, refinement and timing ---
    # Measure motion by matching each scan to recent ones.
    laser_odometry: true
    # Refine the filter's pose against the map's surfaces.
    refine_pose: true
    # Undo the robot's motion during a sweep.
    deskew: true
    # Learn each laser's stamp offset and sweep duration.
    calibrate_timing: true
    # How late the scans are stamped (s). Any value but 0 is fixed, not learnt.
    stamp_offset: 0.0
    # Time from the first ray to the last (s), negative if backwards. Fixed likewise.
    sweep_duration: 0.0

    # --- Frames, topics and map ---
    # The map's frame.
    global_frame_id: "map"
    # The odometry frame.
    odom_frame_id: "odom"
    # The robot's frame.
    base_frame_id: "base_footprint"
    # The laser topic; several lasers may share it.
    scan_topic: "scan"
    # The topics of further lasers.
    # extra_scan_topics: ["..."]
    # The odometry topic; if empty or silent, TF is used.
    odom_topic: "odom"
    # The map topic.
    map_topic: "map"
    # A map YAML file to load, and to publish on `map_topic`.
    map_file: ""
    # Ignore every map after the first.
    first_map_only: false

    # --- Laser mount without TF ---
    # The laser's x in the base frame where there is no TF (m).
    laser_x: 0.0
    # The laser's y, likewise (m).
    laser_y: 0.0
    # The laser's roll, likewise (rad); pi is upside down.
    laser_roll: 0.0
    # The laser's pitch, likewise (rad).
    laser_pitch: 0.0
    # The laser's yaw, likewise (rad).
    laser_yaw: 0.0

    # --- Transform ---
    # Publish the transform from map to odom.
    tf_broadcast: true
    # Post-dates that transform, and is how long a scan may wait for odometry (s).
    transform_tolerance: 1.0

    # --- Initial and saved pose ---
    # Start from `initial_pose` on activation.
    set_initial_pose: false
    # Initial x (m).
    initial_pose.x: 0.0
    # Initial y (m).
    initial_pose.y: 0.0
    # Initial heading (rad).
    initial_pose.yaw: 0.0
    # Forget the last pose on configure.
    always_reset_initial_pose: false
    # How often the pose is saved (Hz); 0 or less: never.
    save_pose_rate: 0.5
    # Save the pose here. Empty: under `ROS_HOME`, and only if it is to be restored.
    saved_pose_filepath: ""
    # Start from the saved pose, if any.
    initialize_at_saved_pose: false

    # --- Lifecycle ---
    # Configure and activate without a lifecycle manager.
    autostart_node: true
    # Bond heartbeat period (s); 0 or less: none.
    bond_heartbeat_period: 0.1

    # --- Point clouds, and no odometry ---
    # Point cloud topics, beside or without lasers.
    # cloud_topics: ["..."]
    # Ignore points lower than this above the floor (m).
    cloud_min_height: 0.15
    # Ignore points higher than this above the floor (m).
    cloud_max_height: 0.6
    # The base frame's height above the floor (m); negative: find it out.
    base_height: -1.0
    # Use no odometry, and publish the transform from odom to base too.
    laser_only: false

    # --- Fresh transform and lock ---
    # Post-date map to odom only as far as look-ups at the present time need.
    fresh_transform: false
    # Lock when the position's standard deviation is above this (m).
    lock_position_sigma: 0.5
    # Lock when the heading's standard deviation is above this (rad).
    lock_heading_sigma: 0.35

    # --- Changes in the building ---
    # Publish what has changed in the building, and offer a refreshed map.
    gather_map_changes: false
    # The YAML file that `save_refreshed_map` writes. Empty: under `ROS_HOME`.
    refreshed_map_file: ""
    # A map YAML file under whose occupied cells nothing is changed.
    protected_map_file: ""
