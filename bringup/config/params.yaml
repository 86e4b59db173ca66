# Settings for the stack; docs/settings.md lists them all. Copy this file and pass it as params_file:=...
# Keys must start with /** to hold under a namespace. For one node alone, use for example /**/mapping.
/**:
  ros__parameters:
    robot:
      radius: 0.18
      height: 0.88

/**/discrete_move:
  ros__parameters:
    motion:
      linear_speed: 0.3
      angular_speed: 0.5
