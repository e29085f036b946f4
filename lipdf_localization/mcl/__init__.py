"""Monte Carlo localization with a laser in an occupancy map, free of ROS."""
