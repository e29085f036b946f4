# The constants of section 4.3 of the Li-PDF paper; see docs/tracker.md.
/**/lipdf_tracker:
  ros__parameters:
    # A coarse and a fine grid, interpolated; or the paper's 10 × 10 grid and its nearest fulcrum, which leaves the size unweighed.
    fulcrum_fit: "nearest"
    # The number of particles.
    particles: 500
    # The Δt of the motion model, per frame.
    time_step: 0.7
    # The unit of the next two noises: the target's current size, or one pixel.
    noise_unit: "pixel"
    # Standard deviation of the change of velocity over Δt = 1.
    motion_noise: 0.769
    # Standard deviation of the change of each half axis.
    axis_noise: 0.316
    # The share of the particles that try a new velocity.
    jump_share: 0.0
    # Standard deviation of the relative growth per frame.
    scale_noise: 0.0
    # The σ of the Bhattacharyya likelihood.
    sigma: 0.2
    # Pixels read within each ellipse, and as many around it.
    samples: 120
    # The ellipse has this many colour histograms along each axis.
    parts: 1
    # Share a colour between neighbouring bins, and sort greys by brightness alone.
    soft_bins: false
    # Discount the surroundings' colours, and expect the target's to end at its outline.
    discount_background: false
    # How much edge directions count beside colour.
    edge_share: 0.0
    # How much of the target's model each frame replaces.
    adaptation: 0.0
    # Doubt starts below this confidence; 0 means never.
    lost_below: 0.0
    # While the target is in doubt or lost, search the whole frame.
    redetect: false
