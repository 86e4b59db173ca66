# docker build -t objnav -f ros2_ws/setup/Dockerfile --build-arg USER_ID="$(id -u)" .
# docker run --rm -it --net host --ipc host objnav ros2 launch bringup robot.launch.py
FROM ros:humble
# With --build-arg TARGET=robot, the image holds only what a robot needs.
ARG TARGET=setup
# The user who runs the host's drivers. Fast DDS shares memory only between processes of one user: those of two
# users see each other's topics, and get no messages.
ARG USER_ID=1000
SHELL ["/bin/bash", "-c"]
RUN useradd --create-home --no-log-init --non-unique --uid "$USER_ID" objnav
ENV HOME=/home/objnav
WORKDIR /opt/objnav
COPY . .
# Set-up needs root for apt. Its files change owner in the same layer, so that the image holds them once.
RUN apt-get update && rosdep update --rosdistro humble \
    && rosdep install --default-yes --ignore-src --from-paths ros2_ws/src sim_bridge onnx_models bringup \
    && source /opt/ros/humble/setup.bash && PIP_NO_CACHE_DIR=1 make "$TARGET" \
    && rm -rf /var/lib/apt/lists/* \
    && chown -R objnav: /opt/objnav "$HOME"
USER objnav
ENTRYPOINT ["/bin/bash", "-c", "source /opt/ros/humble/setup.bash && source env.sh && exec \"$@\"", "--"]
CMD ["bash"]
