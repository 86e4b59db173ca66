# For a TurtleBot 4's camera driver, in place of turtlebot4_bringup's oakd_pro.yaml or oakd_lite.yaml.
/oakd:
  ros__parameters:
    camera:
      i_pipeline_type: RGBD
      i_nn_type: none
      i_enable_imu: false
      i_usb_speed: SUPER_PLUS
      # A Pro's dot projector gives depth on plain floors and walls. A Lite has none, and ignores these.
      i_enable_ir: true
      i_laser_dot_brightness: 800
      i_floodlight_brightness: 0
    rgb:
      i_publish_topic: true
      i_fps: 10.0
      # A third of 1920x1080. A smaller width and height alone would crop the image.
      i_isp_num: 1
      i_isp_den: 3
      i_width: 640
      i_height: 360
      i_enable_preview: true
      i_preview_size: 250
    left: {i_fps: 10.0, i_resolution: 400P}
    right: {i_fps: 10.0, i_resolution: 400P}
    # Depth has the colour's size. 400P and 126 pixels of disparity bring its least range from 0.7 m to under 0.3 m.
    # With the default width of 96, extended disparity would switch the median filter off.
    stereo: {i_extended_disp: true, i_disparity_width: DISPARITY_64}
    use_sim_time: false
