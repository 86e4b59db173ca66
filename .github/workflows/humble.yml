name: Humble
on: [push, pull_request]
jobs:
  colcon-test:
    runs-on: ubuntu-22.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: docker build --tag objnav --file ros2_ws/setup/Dockerfile .
      - run: >
          docker run --rm --shm-size 1g objnav bash -c
          'colcon build && source install/local_setup.bash && colcon test && colcon test-result --verbose'
