#!/usr/bin/env bash
# setup.sh [dev|demo|robot|models]: installs what the target needs, as docs/installing.md describes.
# Reads GPU, MODELS and PYTHON. Each step is skipped once done, and redone if interrupted.
set -eo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
root=$PWD
here=ros2_ws/setup
target=${1:-dev}
dev_extras=sim,export,learning,ray,web,mcp,checks  # the extra dev, without its onnxruntime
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
  local package missing=() sudo=() needs_lists=
  local wanted=(build-essential ca-certificates cmake python3-dev python3-venv libssl-dev)
  if [ "$target" != robot ]; then
    wanted+=(libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri)
    # The simulator's homes are downloaded with apt later on, so its lists must be there too.
    [ -f .venv/homes.done ] || apt-cache show sweethome3d > /dev/null 2>&1 || needs_lists=yes
  fi
  # Debian 12 has Fortress's version of the library with which the tests check the Gazebo export.
  if [ "$target" = dev ] && grep -qx VERSION_CODENAME=bookworm /etc/os-release; then wanted+=(libsdformat12-12); fi
  # The page's tests drive Debian's Chromium. Ubuntu has it only as a snap, and there they are skipped.
  if [ "$target" = dev ] && grep -qx ID=debian /etc/os-release; then wanted+=(chromium); fi
  for package in "${wanted[@]}"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2> /dev/null | head -n 1)" = installed ] || missing+=("$package")
  done
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  if [ ${#missing[@]} != 0 ] || [ -n "$needs_lists" ]; then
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
    fail "$("$python" -V) will not do; name a Python from 3.10 to 3.13 with PYTHON=..."
  [ "$ros" = wheels ] || "$python" -c 'import rclpy.impl.implementation_singleton' 2> /dev/null ||
    fail "$("$python" -V) cannot import the rclpy in $ros; name the Python that this ROS was built for with PYTHON=..."
  python=$("$python" -c 'import os, sys; print(os.path.realpath(sys._base_executable))')
  say "Making .venv with $("$python" -V), for ROS from: $ros"
  rm -rf .venv ros2_ws/build ros2_ws/install
  "$python" -m venv "${options[@]}" .venv
  echo "$ros" > .venv/ros
}

pip_quietly() { python -m pip --quiet --disable-pip-version-check "$@" 2> >(grep -v '^WARNING: Location' >&2); }
pip_install() { pip_quietly install "$@"; }

# Ubuntu 22.04's pip builds with the system's packages in place of those asked for, and downloads wheels to compare them.
recent_pip() { pip_install 'pip>=23.2'; }

has_distribution() { python -c 'import importlib.metadata as m, sys; m.distribution(sys.argv[1])' "$1" 2> /dev/null; }
is_in_venv() { compgen -G ".venv/lib/*/site-packages/$1-*.dist-info" > /dev/null; }

# Sets `runtime` to the extra that brings onnxruntime, cpu or cuda, or to nothing if the user brings onnxruntime-gpu.
choose_runtime() {
  runtime= own_wheel=()
  case ${GPU:-} in
    "") if [ -f .venv/cuda ]; then runtime=cuda; elif ! has_distribution onnxruntime-gpu; then runtime=cpu; fi ;;
    0) runtime=cpu ;;
    1)
      if [ "$(uname -m)" != aarch64 ]; then
        runtime=cuda
      elif ! has_distribution onnxruntime-gpu; then
        fail "a Jetson needs NVIDIA's onnxruntime-gpu for its JetPack; download that wheel and name it with GPU=FILE.whl"
      fi
      ;;
    *)
      own_wheel=("$GPU")
      rm -f .venv/python_packages.done
      pip_quietly --quiet uninstall --yes onnxruntime onnxruntime-gpu
      ;;
  esac
  if [ "$runtime" = cuda ]; then touch .venv/cuda; else rm -f .venv/cuda; fi
}

# Uninstalls the other onnxruntime and, for a robot, all that it does not need.
remove_surplus() {
  is_in_venv objnav || return 0
  local kept=${runtime:-cuda} surplus
  [ "$target" = robot ] || kept+=,$dev_extras
  if [ -z "$runtime" ] && is_in_venv onnxruntime && is_in_venv onnxruntime_gpu; then
    say "onnxruntime and onnxruntime-gpu have overwritten each other's files; choose with GPU=0, GPU=1 or GPU=FILE.whl"
    kept+=,cpu
  fi
  surplus=$(python "$here/surplus.py" "objnav[dev,cuda]" "objnav[$kept]")
  [ -n "$surplus" ] || return 0
  say "Removing from .venv: $surplus"
  rm -f .venv/python_packages.done
  pip_quietly uninstall --yes $surplus
}

python_packages() {
  local pins=() options=()
  # Humble's compiled modules, cv_bridge among them, need NumPy 1, and its message generators need EmPy 3.
  [ "$ros" = wheels ] || pins=("numpy<2" "empy<4")
  say "Installing Python packages${extras:+, with the extras $extras}"
  if [ "$target" = dev ]; then
    say "torch, which exports and trains models, is a large download"
    options=(--no-compile)  # most of its files are never imported
  fi
  pip_install "${options[@]}" --editable ".${extras:+[$extras]}" --requirement "$here/build-tools.txt" "${pins[@]}" "${own_wheel[@]}"
  # Ubuntu's matplotlib claims the package mpl_toolkits as Python starts, which breaks a newer one. Ours must be first.
  [ "$ros" = wheels ] || echo 'import importlib.util; importlib.util.find_spec("mpl_toolkits") and __import__("mpl_toolkits")' \
    > "$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/objnav-mpl-toolkits.pth"
  # cv_bridge is built against the system's OpenCV, so the wheel must not hide that one.
  if [ "$ros" != wheels ] && dpkg-query -W -f '${db:Status-Status}' python3-opencv 2> /dev/null | grep -qx installed; then
    pip_quietly uninstall --yes opencv-python-headless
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

# Whether the sourced ROS, or a workspace on top of it other than ours, has the package.
ros_has() {
  local prefix prefixes
  IFS=: read -ra prefixes <<< "$AMENT_PREFIX_PATH"
  for prefix in "${prefixes[@]}"; do
    [ "$prefix" -ef ros2_ws/install ] || [ ! -f "$prefix/share/ament_index/resource_index/packages/$1" ] || return 0
  done
  return 1
}

# Sets `stand_ins` to the folders in compat/ whose real package is not installed, and removes the builds of the others.
choose_stand_ins() {
  local folder name
  stand_ins=()
  for folder in ros2_ws/compat/*/; do
    name=$(basename "$folder")
    if ! ros_has "$name"; then
      stand_ins+=("$folder")
    elif [ -d "ros2_ws/build/$name" ] || [ -d "ros2_ws/install/share/$name" ]; then
      say "$name is now installed: removing our stand-in for it"
      rm -rf ros2_ws/install "ros2_ws/build/$name"  # colcon cannot take one package out of a merged install
    fi
  done
}

workspace() {
  say "Building the ROS packages with colcon"
  local paths=("${packages[@]}" "${stand_ins[@]}")
  [ ! -d ros2_ws/install ] || find ros2_ws/install -xtype l -delete
  # An earlier version's metadata would stay beside the new, and could hide its commands.
  [ ! -d ros2_ws/install ] || find ros2_ws/install -name '*.egg-info' -prune -exec rm -r {} +
  python -m colcon --log-base ros2_ws/log build --base-paths "${paths[@]}" --build-base ros2_ws/build \
    --install-base ros2_ws/install --merge-install --symlink-install \
    --cmake-args --no-warn-unused-cli -Wno-dev -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$root/.venv/bin/python" \
    "-DPYTHON_EXECUTABLE=$root/.venv/bin/python" >&2
}

compiled_loops() {
  say "Compiling the loops of mapping and planning"
  python -c 'from objnav import Agent'
}

# Exports the missing models. Where .venv has no torch, that takes an environment which is deleted afterwards.
models() (
  rm -rf .export
  missing=$(python - detr-resnet-50 ${MODELS:-} << 'PYTHON'
import sys
from objnav.core.errors import InputError
from objnav_models.export import needs_export
try:
    print(*filter(needs_export, dict.fromkeys(sys.argv[1:])))
except InputError as error:
    sys.exit(f"setup: {error}")
PYTHON
  )
  [ -n "$missing" ] || return 0
  if ! is_in_venv transformers || ! has_distribution torch || ! has_distribution onnx; then
    say "Installing torch into a temporary environment, to export $missing. It is a large download"
    trap 'rm -rf .export' EXIT
    "$(readlink -f .venv/bin/python)" -m venv .export
    mkdir .export/tmp  # /tmp may be in memory, and too small
    export PATH=$root/.export/bin:$PATH TMPDIR=$root/.export/tmp PYTHONPATH= PIP_NO_CACHE_DIR=1
    recent_pip
    pip_install --no-compile ".[cpu,export]"
  fi
  for model in $missing; do python -m objnav models export "$model" > /dev/null; done
)

homes() {
  python -c 'import logging, objnav_sim.homes.assets as homes; logging.basicConfig(level="INFO", format="%(message)s"); homes.fetch()'
  python -c 'import objnav_sim.simulator.world'  # compiles its loops
  touch .venv/homes.done
}

build() {
  choose_stand_ins
  [ -f ros2_ws/install/local_setup.sh ] || rm -f .venv/workspace.done
  # Sources are installed as links, so an edit needs no build, but a new file does.
  once workspace pyproject.toml {ros2_ws/{src,compat}/*,sim_bridge,onnx_models,bringup}/{CMakeLists.txt,package.xml} \
    ros2_ws/src/objnav_msgs/{msg,action,srv}/* ros2_ws/compat/*/*/* <(echo "${stand_ins[@]}") \
    <(find "${packages[@]}" -type f -not -path '*/test/*' -not -path '*/__pycache__/*' | sort)
  once compiled_loops pyproject.toml $(grep -rl @compiled ros2_ws/src/objnav/objnav --include '*.py' | sort)
  [ "$target" = robot ] || homes
}

[ "${BASH_SOURCE[0]}" = "$0" ] || return 0  # the tests source this file for its functions

case $target in
  dev) extras=$dev_extras ;;
  demo) extras=sim,web ;;
  robot) extras= ;;
  models) source env.sh; models; exit ;;
  *) fail "there is no target $target; name dev, demo, robot or models" ;;
esac
[[ ${GPU:-} =~ ^[01]?$ || ($GPU == *.whl && -f $GPU) ]] || fail "GPU is $GPU, but must be 0, 1 or the path of a wheel file"

system_packages
make_venv
source env.sh
once recent_pip
choose_runtime
remove_surplus
extras+=${extras:+${runtime:+,}}$runtime
once python_packages pyproject.toml "$here/build-tools.txt" <(echo "$extras")
[ "$ros" != wheels ] || once ros_wheels "$here/ros-wheels.txt"
# The export needs no ROS and leaves a core idle, so it runs beside the build. A pipe lets Ctrl-C reach both.
build >&2 | PYTHONPATH= models
say "Ready. \`source env.sh\` puts a shell into the workspace"
