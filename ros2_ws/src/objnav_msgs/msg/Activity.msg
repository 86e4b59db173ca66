# What the decider is doing, whoever has asked for it, or how that has ended.
string goal     # in words, such as "find the red chair"; empty before the first
bool is_busy
bool is_paused
uint32 step
string skill
string reason   # of the last decision, or of the end
string code     # as in FindObject's result, once it has ended
uint32 object_id
float32 confidence
uint8[] picture  # a JPEG
