"""The colour tracker, free of ROS."""
