"""What the readers of ROS 1 and ROS 2 bags share, and the two storages of ROS 2."""
