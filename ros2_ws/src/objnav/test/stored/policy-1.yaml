format: 1
file: pirlnav.onnx
inputs:  # by their names in the model
  rgb: {source: rgb}
  gps: {source: gps}
  compass: {source: compass}
  objectgoal: {source: goal}
  prev_actions: {source: last_action}
  masks: {source: not_first}
  state: {source: state, output: next_state}
output: {name: logits, kind: logits, sample: true}
actions: [stop, forward, left, right, look_up, look_down]
goals: [chair, bed, plant, toilet, tv_monitor, sofa]
