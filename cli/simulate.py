"""Write a simulated recording with its truth, or list the built-in scenes.

To make a scene of your own, start from a built-in one: vitalflow simulate room --print > my-room.yaml
"""

import argparse
import sys

from .paths import user_path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scene", nargs="?", metavar="SCENE", help="a built-in name or a YAML file; omit it for a list")
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "-o", "--output", type=user_path, metavar="PATH", help=".bin for FMCW, .csv for CW, .npz for either"
    )
    action.add_argument("--print", action="store_true", help="print the scene's YAML, as a starting point")
    parser.add_argument("--seed", metavar="N", help="replace the scene's seed")
    parser.add_argument("--length", metavar="SECONDS", help="replace the scene's length")
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def main(args: argparse.Namespace) -> int:
    from rich.console import Console
    from rich.progress import Progress

    from ..blocks.core.errors import UserError
    from ..blocks.core.yaml_file import read_text
    from ..blocks.simulator import Simulation, load_scene, scene_names
    from ..blocks.simulator.export import export
    from ..blocks.simulator.scene import scene_path

    if args.scene is None:
        if args.output or args.print:
            raise UserError(f"Name a scene: a YAML file, or one of {', '.join(scene_names())}.")
        width = max(map(len, scene_names()))
        for name in scene_names():
            print(f"{name:{width}}  {load_scene(name).description}")
        print("\nWrite one with `vitalflow simulate room --output room.bin`; see its YAML with --print.")
        return 0
    scene = load_scene(args.scene).override(args.seed, args.length)
    if args.print:
        if args.seed or args.length:
            raise UserError("--print shows the scene as written. Drop --seed and --length, and edit the YAML.")
        print(read_text(scene_path(args.scene)), end="")
        return 0
    if args.output is None:
        example = "recording.bin" if scene.radar.is_fmcw else "recording.csv"
        raise UserError(f"Say where to write it, as in --output {example}, or see the scene with --print.")

    simulation = Simulation(scene)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task("Simulating", total=simulation.samples)
        files, notes = export(simulation, args.output, args.overwrite, lambda n: progress.advance(task, n))
    print(f"Simulated {scene.length_s:g} s of {simulation.stream}:")
    for file in files:
        print(f"  {file}")
    for note in notes:
        print(note, file=sys.stderr)
    return 0
