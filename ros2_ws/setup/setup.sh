#!/usr/bin/env bash
# Installs all that `make demo` and `make test` need. Each step is skipped once done, and redone if interrupted.
set -eo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
here=ros2_ws/setup
packages=(ros2_ws/src sim_bridge onnx_models bringup)

say() { echo "==> $*" >&2; }
fail() { echo "setup: $*" >&2; exit 1; }

# once STEP FILE...: runs the function STEP unless it has finished before with the same files.
once() {
  local step=$1 digest
  shift
  digest=$(cat "$here/setup.sh" "$@" | sha256sum)
  [ "$(cat ".venv/$step.done" 2> /dev/null)" = "$digest" ] && return
  rm -f ".venv/$step.done"
  "$step"
  echo "$digest" > ".venv/$step.done"
}

system_packages() {
  command -v apt-get > /dev/null || fail "this needs Debian or Ubuntu"
  local package missing=() sudo=() sdformat=()
  # Debian 12 has Fortress's version of the library with which the tests check the Gazebo export.
  if grep -qx VERSION_CODENAME=bookworm /etc/os-release; then sdformat=(libsdformat12-12); fi
  for package in build-essential ca-certificates cmake python3-dev python3-venv libssl-dev \
    libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri "${sdformat[@]}"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2> /dev/null | head -n 1)" = installed ] || missing+=("$package")
  done
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  # The simulator's homes are downloaded with apt later on, so its lists must be there too.
  if [ ${#missing[@]} != 0 ] || { [ ! -f .venv/ros ] && ! apt-cache show sweethome3d > /dev/null 2>&1; }; then
    say "Updating apt's lists${missing:+ and installing ${missing[*]}}"
    [ "$(id -u)" = 0 ] || command -v sudo > /dev/null || fail "as root, run: apt-get update; apt-get install ${missing[*]}"
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >&2
  fi
}

# Sets `ros` to the prefix of the sourced ROS, or else to that of an earlier set-up, or else to "wheels".
make_venv() {
  local before python=${PYTHON:-python3} options=()
  before=$(cat .venv/ros 2> /dev/null || true)
  ros=${before:-wheels}
  if [ -n "${AMENT_PREFIX_PATH:-}" ]; then
    local prefix prefixes
    IFS=: read -ra prefixes <<< "$AMENT_PREFIX_PATH"
    for prefix in "${prefixes[@]}"; do
      if [ -d "$prefix/share/rclpy" ] && [ "$prefix" != "$root/.venv" ]; then
        [ -f "$prefix/setup.sh" ] && ros=$prefix || ros=$(dirname "$prefix")
        break
      fi
    done
  fi
  [ "$ros" = "$before" ] && return
  if [ "$ros" != wheels ]; then
    options=(--system-site-packages)
    python=${PYTHON:-/usr/bin/python3}  # the one that ROS is built for
  fi
  hash -r
  "$python" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' ||
    fail "$("$python" -V) will not do; name a Python from 3.10 to 3.13 with \`make setup PYTHON=...\`"
  python=$("$python" -c 'import sys; print(sys._base_executable)')
  say "Making .venv with $("$python" -V), for ROS from: $ros"
  rm -rf .venv ros2_ws/build ros2_ws/install
  "$python" -m venv "${options[@]}" .venv
  echo "$ros" > .venv/ros
}

pip_install() { python -m pip install --quiet --disable-pip-version-check "$@" 2> >(grep -v '^WARNING: Location' >&2); }

python_packages() {
  local extras=demo,dev pins=()
  # A user's own onnxruntime-gpu stays: the CPU wheel would overwrite its files.
  python -m pip show -q onnxruntime-gpu 2> /dev/null && extras=sim,export,dev
  # Humble's compiled modules, cv_bridge among them, need NumPy 1.
  [ "$ros" = wheels ] || pins=("numpy<2")
  say "Installing Python packages. torch, which only exports the model, is a large download"
  pip_install --editable ".[$extras]" --requirement "$here/build-tools.txt" "${pins[@]}"
  # cv_bridge is built against the system's OpenCV, so the wheel must not hide that one.
  if [ "$ros" != wheels ] && dpkg-query -W -f '${db:Status-Status}' python3-opencv 2> /dev/null | grep -qx installed; then
    python -m pip uninstall --quiet --yes opencv-python-headless
  fi
}

ros_wheels() {
  say "No ROS is sourced: installing the rclpy wheels into .venv"
  pip_install --no-deps --require-hashes --requirement "$here/ros-wheels.txt"
  pip_install catkin-pkg empy lark
  # These files name the include folders of the machine that built the wheels.
  local includes
  includes=$(python -c 'import numpy, sysconfig; print(sysconfig.get_path("include"), numpy.get_include(), sep=";")')
  sed -i -E "s|/opt/python/[^;\"]*;/opt/python/[^;\"]*|$includes|" .venv/share/*/cmake/*pyExport.cmake
}

workspace() {
  say "Building the ROS packages with colcon"
  local package paths=("${packages[@]}")
  [ ! -d ros2_ws/install ] || find ros2_ws/install -xtype l -delete
  for package in ros2_ws/compat/*/; do
    python -c "import $(basename "$package") as p, sys; sys.exit('ros2_ws' in p.__file__)" 2> /dev/null || paths+=("$package")
  done
  python -m colcon --log-base ros2_ws/log build --base-paths "${paths[@]}" --build-base ros2_ws/build \
    --install-base ros2_ws/install --merge-install --symlink-install \
    --cmake-args --no-warn-unused-cli -Wno-dev -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$root/.venv/bin/python" \
    "-DPYTHON_EXECUTABLE=$root/.venv/bin/python" >&2
}

compiled_loops() {
  say "Compiling the loops of mapping and planning"
  python -c 'from objnav import Agent'
}

system_packages
make_venv
source env.sh
once python_packages pyproject.toml "$here/build-tools.txt"
[ "$ros" != wheels ] || once ros_wheels "$here/ros-wheels.txt"
[ -f ros2_ws/install/local_setup.sh ] || rm -f .venv/workspace.done
# Sources are installed as links, so an edit needs no build, but a new file does.
once workspace pyproject.toml {ros2_ws/{src,compat}/*,sim_bridge,onnx_models,bringup}/{CMakeLists.txt,package.xml} \
  ros2_ws/src/objnav_msgs/{msg,action}/* ros2_ws/compat/*/*/* \
  <(find "${packages[@]}" -type f -not -path '*/test/*' -not -path '*/__pycache__/*' | sort)
once compiled_loops pyproject.toml $(grep -rl @compiled ros2_ws/src/objnav/objnav --include '*.py' | sort)
objnav models export > /dev/null
python -c 'import logging, objnav_sim.homes.assets as homes; logging.basicConfig(level="INFO", format="%(message)s"); homes.fetch()'
say "Ready. \`source env.sh\` puts a shell into the workspace"
