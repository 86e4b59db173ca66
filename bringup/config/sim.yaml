# What differs in the embedded simulator.
/**/discrete_move:
  ros__parameters:
    motion:
      # Rendering holds up the simulator's odometry for longer than a real base would.
      odom_timeout: 5.0
