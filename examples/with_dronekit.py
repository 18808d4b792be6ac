"""Upload a plan through DroneKit, then follow the flight. Arm and start it yourself.

python examples/with_dronekit.py out udp:127.0.0.1:14550
"""

import sys

from dronetank import Event, load_plan
from dronetank.adapters.dronekit import follow, import_dronekit, upload


def call_sensor(event: Event) -> None:
    """Put your radio's commands here."""
    print(f"{event.t_s:8.1f} s  {event.kind:5}  {event.sensor!r}  {event.power_mw:.2f} mW", flush=True)


def main(folder: str, link: str) -> None:
    plan = load_plan(folder)
    vehicle = import_dronekit().connect(link, rate=10)
    try:
        print(f"Uploaded and verified {upload(vehicle, plan).items} items.", flush=True)
        follow(vehicle, plan, call_sensor)
    finally:
        vehicle.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
