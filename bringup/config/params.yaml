# A start for your own settings; docs/reference.md lists them all. Pass your copy as params_file:=...
# The key must be /** to hold under a namespace. It comes after the profile, and so overrides it.
/**:
  ros__parameters:
    robot:
      radius: 0.18
      height: 0.88
    motion:
      linear_speed: 0.3
      angular_speed: 1.0
