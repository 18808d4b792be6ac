"""Uploads through a bad radio: how many end verified, and whether any reports success wrongly.

    python benchmarks/uploads.py [--uploads 50] [--items 100] [--speedup 10] [--vehicle arducopter]

The radio drops 20 % of packets each way, repeats 5 % and delays 5 % past later ones. Each mission differs
from the one before in every waypoint. After each upload the vehicle is read again over a clean link.
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from dronetank.adapters.mavlink.transfer import upload_mission
from dronetank.mission.errors import DroneTankError
from support.proxy import BAD_RADIO, Faults
from support.vehicles import KINDS, connect, essence, held, ring_mission, running_vehicle


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--uploads", type=int, default=50)
    parser.add_argument("--items", type=int, default=100)
    parser.add_argument("--speedup", type=float, default=10.0, help="also shortens the vehicle's 8 s patience")
    parser.add_argument("--vehicle", choices=KINDS, default="arducopter")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    seconds, wrong = [], 0
    with running_vehicle(args.vehicle, speedup=args.speedup, seed=args.seed) as radio:
        for number in range(args.uploads):
            items = ring_mission(args.items, radius_m=100.0 + number, alt_m=20.0 + number / 2)
            radio.faults = BAD_RADIO
            began = time.monotonic()
            try:
                with connect(radio) as link:
                    upload_mission(link, items)
            except DroneTankError as error:
                print(f"upload {number + 1}: {error}", flush=True)
                continue
            seconds.append(time.monotonic() - began)
            radio.faults = Faults()
            wrong += essence(held(radio)) != essence(items)
    print(f"{len(seconds)} of {args.uploads} verified, {wrong} wrongly")
    if seconds:
        print(f"seconds each: median {statistics.median(seconds):.1f}, most {max(seconds):.1f}")
    sys.exit(bool(wrong) or len(seconds) < 0.98 * args.uploads)


if __name__ == "__main__":
    main()
