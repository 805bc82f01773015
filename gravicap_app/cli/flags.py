"""The flags that commands share. Values stay text here; `request` reads and checks them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)
CORRECTING = ("ball_at", "drop_flight", "set_flight", "contact", "join_people", "hoop", "made")


class OrderedCorrectionsCommand(click.Command):
    """Also passes `corrections`: each correcting flag's name and value, in the order of the command line."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        pending = {name: iter(values.get(name, ())) for name in CORRECTING}
        ctx.params["corrections"] = [(flag.name, next(pending[flag.name])) for flag in order if flag.name in pending]
        return rest


def _all(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


out = click.option(
    "--out", required=True, type=PATH, metavar="DIR", help="Folder to write into. Other files in it are left alone."
)
video = click.option("--video", type=PATH, metavar="CLIP", help="The clip, to draw the overlay again.")
outputs = click.option(
    "--outputs",
    metavar="LIST",
    help="Which of overlay,report,clips,ply,glb,csv,trc,c3d to write, or none. All by default; the JSON files always.",
)
units = click.option(
    "--units",
    metavar="metric|imperial",
    help="imperial: feet, inches and mph in what you read. Data files stay metric.",
)

solving = _all(
    click.option(
        "--speed",
        metavar="S|auto",
        help="The clip plays S times faster than life: 0.25 for 4× slow motion. "
        "auto finds it from --height, --ball or --ruler.",
    ),
    click.option(
        "--height",
        metavar="HEIGHT",
        help="The main player's height: 1.85, 185cm or 6ft1in. It makes the figures more exact.",
    ),
    click.option(
        "--ball",
        metavar="BALL",
        help="basketball, football, volleyball, handball, tennis, padel, pickleball, table-tennis, baseball, softball, "
        "cricket, or METRES,KILOGRAMS. It makes the figures more exact. These are the men's sizes. The smaller ones "
        "are basketball-6 (women) and -5, handball-2 (women) and -1, football-4 and -3, softball-11, cricket-women "
        "and cricket-junior.",
    ),
    click.option(
        "--ruler", metavar="FRAME:X1,Y1,X2,Y2,METRES", help="A known length between two pixels, in the flight's plane."
    ),
    click.option(
        "--point",
        multiple=True,
        metavar="FRAME:X,Y=A,B[,UP]",
        help="This pixel is A and B metres along two axes at right angles on the floor, and UP above it. Two give a "
        "distance, and four or more fix the lens too. They replace any stored ones; none clears those.",
    ),
    click.option(
        "--court",
        metavar="COURT",
        help="The court that the points are on, with A from its near line and B from its middle: tennis, pickleball, "
        "padel, volleyball, volleyball-women, basketball, basketball-school, table-tennis, football, baseball, "
        "softball, or LENGTHxWIDTH in metres.",
    ),
    click.option("--hoop-height", metavar="HEIGHT", help="Of the ring: 2.6, 260cm or 9ft. It is measured otherwise."),
    click.option("--focal-px", metavar="F", help="Focal length in pixels."),
    click.option(
        "--focal-35mm",
        metavar="MM",
        help="Focal length as a 35 mm equivalent, as the camera gives it for photos. A video's crop is allowed for.",
    ),
    click.option("--principal-px", metavar="X,Y", help="Principal point. The picture's centre by default."),
    click.option(
        "--calibration",
        type=PATH,
        metavar="FILE",
        help="A calibration with its distortion, from OpenCV, ROS, Kalibr, COLMAP, MATLAB or Pose2Sim.",
    ),
    click.option("--level", is_flag=True, help="The camera was level."),
    click.option(
        "--gravity-direction", metavar="X,Y,Z", help="Down, in the camera's axes: x right, y down, z forward."
    ),
    click.option(
        "--gravity", metavar="G", help="In m/s², moon or mars; or measure, with a known length. 9.81 by default."
    ),
    click.option("--people", metavar="N,N", help="Person tracks to reconstruct. By default, those who touch the ball."),
    click.option("--preset", metavar="default|paper", help="paper: only the paper's seven terms, for comparison."),
    units,
)

tracking = _all(
    click.option("--start", metavar="SECONDS", help="Start this far into the clip; 1:30 works too."),
    click.option("--end", metavar="SECONDS", help="Stop this far into the clip."),
    click.option("--fps", metavar="RATE", help="The camera's frames a second, for a folder of numbered pictures."),
    click.option(
        "--aspect", metavar="W:H", help="The true shape of a picture that was stretched, such as 4:3 or 16:9."
    ),
    click.option("--ball-at", multiple=True, metavar="FRAME:X,Y", help="Point at the ball, if it is not found."),
    click.option("--ball-template", type=PATH, metavar="IMAGE", help="A picture of the ball, cropped close."),
    click.option("--detector", type=PATH, metavar="WEIGHTS", help="Your own YOLO model, .pt or .onnx."),
    click.option("--device", metavar="cpu|auto|gpu", help="Where the models run. cpu by default."),
)

batch_options = _all(
    click.option(
        "--options",
        type=PATH,
        metavar="CSV",
        help="Options for single clips. "
        "Columns: clip, player, date, speed, focal_px, focal_35mm, ball, height, ruler, start, end, aspect.",
    ),
    click.option(
        "--points-from",
        metavar="CLIP",
        help="The clip that --point is of: the first by default. Other clips take its points unless the camera moved.",
    ),
    click.option("--workers", type=click.IntRange(1, 256), metavar="N", help="Clips at once. One a core by default."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option(
        "--timeout",
        type=click.IntRange(1, 10**6),
        default=300,
        metavar="SECONDS",
        help="Give up a clip that makes no progress for this long. 300 by default.",
    ),
)

corrections = _all(
    click.option(
        "--ball-at",
        multiple=True,
        metavar="FRAME:X,Y",
        help="The ball is at this pixel. It is followed from there; three points on a flight are enough by themselves.",
    ),
    click.option(
        "--drop-flight", multiple=True, metavar="FRAME", help="Drop the flight that passes through this frame."
    ),
    click.option(
        "--set-flight", multiple=True, metavar="FIRST-LAST", help="The ball flies freely in just these frames."
    ),
    click.option(
        "--contact",
        multiple=True,
        metavar="FRAME:KIND[:TRACK]",
        help="What the ball meets near this frame: hand, left-hand, right-foot, head, floor, other...",
    ),
    click.option("--join-people", multiple=True, metavar="TRACK,TRACK", help="These two tracks are of one person."),
    click.option("--hoop", multiple=True, metavar="FRAME:X,Y|none", help="The middle of the hoop's ring, or no hoop."),
    click.option("--made", multiple=True, metavar="FRAME:yes|no", help="Whether the shot through this frame went in."),
    click.option("--view", metavar="FRAME", help="In an edited clip, measure the view that this frame shows."),
    click.option(
        "--guessed/--known",
        default=None,
        help="Whether --speed is a guess. One that gravicap suggested is, by default.",
    ),
    click.option("--forget", is_flag=True, help="Ignore the options and corrections stored in the tracks."),
)
