# The defaults of lipdf_tracker; see docs/tracker.md.
/**/lipdf_tracker:
  ros__parameters:
    # Fit the likelihood from fulcrums, or compute it for every particle.
    weight_update: "lipdf"
    # A coarse and a fine grid, interpolated; or the paper's 10 × 10 grid and its nearest fulcrum, which leaves the size unweighed.
    fulcrum_fit: "refined"
    # Compiled kernels or plain NumPy; `auto` takes the kernels if they are built.
    backend: "auto"
    # The number of particles.
    particles: 2000
    # Seeds the filter; negative means a new seed for every run.
    random_seed: -1
    # The Δt of the motion model, per frame.
    time_step: 1.0
    # The unit of the next two noises: the target's current size, or one pixel.
    noise_unit: "target"
    # Standard deviation of the change of velocity over Δt = 1.
    motion_noise: 0.08
    # Standard deviation of the change of each half axis.
    axis_noise: 0.005
    # How far a target at rest can move in one frame, in its own sizes.
    jump_reach: 1.0
    # The share of the particles that try a new velocity.
    jump_share: 0.4
    # Standard deviation of the relative growth per frame.
    scale_noise: 0.01
    # The σ of the Bhattacharyya likelihood.
    sigma: 0.08
    # Pixels read within each ellipse, and as many around it.
    samples: 800
    # The ellipse has this many colour histograms along each axis.
    parts: 3
    # Share a colour between neighbouring bins, and sort greys by brightness alone.
    soft_bins: true
    # Discount the surroundings' colours, and expect the target's to end at its outline.
    discount_background: true
    # How much edge directions count beside colour.
    edge_share: 0.65
    # How much of the target's model each frame replaces.
    adaptation: 0.04
    # Doubt starts below this confidence; 0 means never.
    lost_below: 0.5
    # The least confidence that ends a doubt or a loss.
    found_above: 0.7
    # While the target is in doubt or lost, search the whole frame.
    redetect: true
    # The target as "X Y W H" in pixels; empty: wait for `~/target`.
    box: ""
    # Read `image`, or `image/compressed`; `auto` takes the second if only it is published.
    transport: "auto"
    # Instead of a camera, loop a video file, a folder of images, or `synthetic`.
    video: ""
    # Skip this many frames of the video.
    video_start: 0
