# The weighed looks at an object; objnav.mapping.belief explains each field.
float64 support
float64 scrutiny
float64 near_support
float64 near_scrutiny
float64 standoff
float64 hits
float64 age
float64 eye_x
float64 eye_y
float64 repeats
