"""``mobile-coverage world``."""

from __future__ import annotations

import argparse
from pathlib import Path

from mobile_coverage.cli.inputs import check_outputs, read_parameters, site_files
from mobile_coverage.cli.output import print_json
from mobile_coverage.files.yaml_file import read_yaml
from mobile_coverage.simulation.world.scene import make_scene
from mobile_coverage.simulation.world.writer import WorldFiles, write_world
from mobile_coverage.site.model import Site
from mobile_coverage.site.reader import load_site


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("site", type=Path, metavar="SITE")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write into"
    )


def run(arguments: argparse.Namespace) -> None:
    parameters = read_parameters(arguments)
    site = load_site(arguments.site)
    scene = make_scene(site)
    files = WorldFiles.within(arguments.output)
    check_outputs(files, [*site_files(site), _map_image(site), *arguments.params])
    write_world(scene, parameters, files)
    start = {"x": scene.start.x, "y": scene.start.y, "yaw": scene.start.yaw or 0.0}
    if arguments.json:
        paths = {"world": str(files.world), "map": str(files.map)}
        print_json(paths | {"boxes": len(scene.walls), "start": start})
        return
    print(f"Walls: {len(scene.walls)} boxes")
    print("Start: x {x:.12g}, y {y:.12g}, yaw {yaw:g}".format(**start))
    print(f"Map: {files.map}\nWorld: {files.world}")


def _map_image(site: Site) -> Path | None:
    return site.map.parent / read_yaml(site.map)["image"].text() if site.map else None
