"""Nav2's own interface types, which are None where ``nav2_msgs`` is not installed."""

try:
    from nav2_msgs.msg import ParticleCloud
    from nav2_msgs.srv import SetInitialPose
except ImportError:
    ParticleCloud = SetInitialPose = None
