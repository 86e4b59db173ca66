# The weighted views of an object; objnav.mapping.belief explains each field.
float64 support
float64 total_weight
float64 near_support
float64 near_weight    # the weight of the views from within the detector's trusted range
float64 standoff
float64 hits
float64 age            # seconds
float64 eye_x
float64 eye_y
float64 repeats
