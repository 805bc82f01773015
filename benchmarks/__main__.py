"""`make bench`: every benchmark, or those named. Each prints a Markdown table."""

from gravicap_app.runtime.tuning import tune_process

tune_process()

import argparse  # noqa: E402
from pathlib import Path  # noqa: E402

from benchmarks import accuracy, commands, corrections, places, season, solving  # noqa: E402

ON_THE_SIMULATOR = {
    "solve": solving.solve_times,
    "accuracy": accuracy.presets,
    "noise": accuracy.noise,
    "terms": accuracy.terms,
    "intervals": accuracy.intervals,
    "hoop": places.hoop,
    "court": places.court,
    "season": season.pooled_kicks,
}
ON_CLIPS = {
    "speed": commands.speed,
    "growth": commands.growth,
    "batch": commands.batch,
    "corrections": corrections.corrections,
}
ON_REQUEST = {"large": commands.large}  # it takes a quarter of an hour


def main() -> None:
    names = [*ON_THE_SIMULATOR, *ON_CLIPS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"any of {', '.join([*names, *ON_REQUEST])}")
    parser.add_argument("--clip", type=Path, action="append", help="a clip to time, in place of the project's own")
    parser.add_argument("--baseline", type=Path, default=commands.BASELINE, help="a script that takes CLIP MODELS_DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.only) - {*names, *ON_REQUEST}:
        parser.error(f"there is no benchmark named {unknown.pop()}")
    with commands.Bench(arguments.clip or [], arguments.baseline) as bench:
        for name in arguments.only or names:
            print(f"\n## {name}\n", flush=True)
            if name in ON_THE_SIMULATOR:
                ON_THE_SIMULATOR[name]()
            else:
                (ON_CLIPS | ON_REQUEST)[name](bench)


if __name__ == "__main__":
    main()
