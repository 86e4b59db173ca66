name: Humble
on: [push, pull_request]
jobs:
  colcon-test:
    runs-on: ubuntu-24.04  # Humble and its Ubuntu 22.04 are in the image
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - run: docker build --tag objnav --file ros2_ws/setup/Dockerfile .
      - run: >
          docker run --rm --shm-size 1g objnav bash -c
          'colcon build && source install/local_setup.bash && colcon test && colcon test-result --verbose'
