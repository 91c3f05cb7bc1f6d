# Sourced by the other scripts: sets $root, and puts a ready virtual environment on PATH.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# use_environment FOLDER PYTHON VENV_OPTIONS EXTRAS [PIP_ARGUMENT...]
use_environment() {
  local folder=$root/$1 python=$2 options=$3 extras=$4
  shift 4
  if ! "$folder/bin/python" -m pip --version >/dev/null 2>&1; then
    echo "Setting up $folder" >&2
    "$python" -m venv --clear $options "$folder" >&2 || {
      echo "error: no virtual environment could be made; on Ubuntu: sudo apt install python3-venv" >&2
      exit 1
    }
    touch "$folder/COLCON_IGNORE"
  fi
  local done=$folder/installed-$({ cat "$root"/{setup.py,scripts/*.txt}; echo "$root $extras $*"; } | cksum | cut -d' ' -f1)
  if [ ! -e "$done" ]; then
    echo "Installing into $folder" >&2
    (cd "$root" && "$folder/bin/python" -m pip install --quiet --use-pep517 --editable ".[$extras]" "$@" >&2)
    touch "$done"
  fi
  export PATH=$folder/bin:$PATH
}

# use_ros EXTRAS [PIP_ARGUMENT...]: a sourced ROS 2 if there is one, and otherwise ROS from pip.
use_ros() {
  local extras=$1 python=${PYTHON:-python3}
  shift
  if [ -z "${ROS_DISTRO:-}" ]; then
    use_environment .venv "$python" "" "ros,$extras" "$@"
  elif "$python" -c 'import rclpy' 2>/dev/null; then
    use_environment ".venv-$ROS_DISTRO" "$python" --system-site-packages "$extras" "$@"
  else
    echo "error: ROS 2 $ROS_DISTRO is sourced, but $python cannot import its rclpy; set PYTHON" >&2
    exit 1
  fi
}
