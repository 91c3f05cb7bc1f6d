"""Builds with colcon and installs with pip."""

import os
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "mobile_coverage"
HERE = Path(__file__).parent
MANIFEST = ElementTree.parse(HERE / "package.xml")

# Third-party wheels of real rclpy, for x86-64 Linux. Never install them over a sourced ROS.
ROS_WHEELS = [
    "ros-jazzy-rclpy==7.1.6",
    "ros-jazzy-rmw-fastrtps-cpp==8.4.3",
    "ros-jazzy-diagnostic-msgs==5.3.6",
    "ros-jazzy-geometry-msgs==5.3.6",
    "ros-jazzy-nav-msgs==5.3.6",
    "ros-jazzy-sensor-msgs==5.3.6",
    "ros-jazzy-std-msgs==5.3.6",
    "ros-jazzy-std-srvs==5.3.6",
    "ros-jazzy-visualization-msgs==5.3.6",
]


def files(pattern: str) -> list[str]:
    return sorted(str(path.relative_to(HERE)) for path in HERE.glob(pattern) if path.is_file())


data_files = [
    ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
    (f"share/{NAME}", ["package.xml"]),
    (f"share/{NAME}/launch", files("launch/*.launch.py")),
    (f"share/{NAME}/config", files("config/*")),
]
if os.environ.get("COLCON"):  # it puts entry points where ros2 run looks, which is not on PATH
    data_files.append(("bin", ["resource/mobile-coverage"]))

setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["data/*", "templates/*", "py.typed"]},
    data_files=data_files,
    zip_safe=False,
    python_requires=">=3.10",
    install_requires=[
        "Jinja2>=3.0",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "Pillow>=9.0",
        "pyproj>=3.3",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "bags": ["rosbags>=0.11"],
        "test": ["pytest>=7", "hypothesis"],
    },
    entry_points={
        "console_scripts": [
            f"mobile-coverage = {NAME}.cli.main:program",
            *(
                f"{node} = {NAME}.ros.programs:{node}"
                for node in ("planner", "scheduler", "monitor", "vehicle")
            ),
        ]
    },
)
