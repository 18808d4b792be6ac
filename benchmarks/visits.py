"""Two visits 30 days apart, of two batteries each, in ArduCopter SITL with `onboard` and real transfers.

The project is told neither the sensors' true sizes nor how fast they fill.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from rig import Bench, Cable, Companion, battery, end_tidily

import dronetank
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan
from dronetank.sitl.sensors.field import FETCH_URL, Field
from dronetank.sitl.sensors.server import SensorServer, content

from results import publish, real_arducopter

SPEEDUP = float(os.environ.get("SPEEDUP", "20"))
FIRST = date(2027, 3, 1)
APART_DAYS, LATER_DAYS = 30, 20
# Metres east and north, the bytes held at the first visit, and those added each day.
SENSORS = {
    "weir": (-60, 230, 900_000, 31_000),
    "well": (60, 300, 700_000, 22_000),
    "ford": (260, -90, 1_100_000, 27_000),
    "pond": (190, -230, 600_000, 35_000),
}
TOLD_MB = 0.85
SETTINGS = """
[drone]
battery_wh = 30
hover_power_w = 335

[radio]
min_rate_kbps = 20
max_rate_kbps = 200
bandwidth_khz = 36
"""


def held_bytes(day: int) -> dict[str, int]:
    return {name: first + day * daily for name, (_, _, first, daily) in SENSORS.items()}


def on_the_laptop(folder: Path, *words: object) -> str:
    done = subprocess.run(
        [sys.executable, "-m", "dronetank", *map(str, words)], cwd=folder, capture_output=True, text=True
    )
    print("$ dronetank", *words, "\n" + done.stderr + done.stdout, file=sys.stderr)
    done.check_returncode()
    return done.stdout


def make_project(folder: Path, server: SensorServer) -> None:
    rows = ["id,lat,lon,data_mb,address"]
    for name, (east_m, north_m, *_) in SENSORS.items():
        lat, lon = LocalFrame(47.0, 8.0).to_degrees([east_m, north_m])
        rows.append(f"{name},{lat:.7f},{lon:.7f},{TOLD_MB},{server.addresses[name]}")
    (folder / "sensors.csv").write_text("\n".join(rows))
    (folder / "drone.toml").write_text(SETTINGS)
    flags = ["--config", "drone.toml", "--home", "47,8", "--altitude", 15, "--sorties", 2, "--effort", 0]
    on_the_laptop(
        folder, "init", "sensors.csv", "-o", "site", *flags, "--fetch", FETCH_URL, "--drone-copy", folder / "pi"
    )
    shutil.copytree(folder / "site", folder / "pi")


def cut_the_power(bench: Bench, cable: Cable, onboard: Companion, data: Path) -> None:
    """In mid-transfer, leaving zeros where the record's last lines were to be. Then it boots again."""
    before = sum(file.stat().st_size for file in data.glob("*/data"))

    def watch() -> None:
        if sum(file.stat().st_size for file in data.glob("*/data")) > before + 300_000:
            bench.on_tick = lambda: None
            onboard.kill()
            record = max(data.parent.glob("visits/*/*.contacts.jsonl"), key=lambda file: file.stat().st_mtime)
            record.write_bytes(record.read_bytes()[:-20] + bytes(300))
            cable.restart(onboard, bench.flown.now_s)

    bench.on_tick = watch


def visit(folder: Path, server: SensorServer, day: int) -> list[str]:
    """Gives what the pilot's ground station showed."""
    on = FIRST + timedelta(day)
    server.sizes = held_bytes(day)
    on_the_laptop(folder / "site", "plan", "--on", on)
    plan: Plan = dronetank.load_plan(folder / "site" / "visits" / str(on))
    assert len(plan.sorties) == 2
    texts = []
    with closing(Cable()) as cable, Field(plan, seed=day) as sensors:
        own_server, sensors.server = sensors.server, server
        onboard = Companion(folder / "pi", "onboard", "--connect", cable.link)
        try:
            for sortie in (1, 2):
                started_at = datetime.combine(on, time(10 + sortie), UTC).timestamp()
                with battery(
                    real_arducopter(), plan, cable, sensors, SPEEDUP, sortie=sortie, started_at=started_at
                ) as bench:
                    shown = bench.flown.texts
                    bench.idle(lambda: any(f"ready for sortie {sortie}" in text for text in shown))  # noqa: B023
                    if (day, sortie) == (0, 2):
                        cut_the_power(bench, cable, onboard, folder / "pi" / "data")
                    bench.fly()
                    bench.idle(lambda: any(text.startswith("DT: got") for text in shown))  # noqa: B023
                    bench.pilot.wait(lambda: False, 3)
                    texts += shown
        finally:
            onboard.kill()
            sensors.server = own_server
            print(onboard.said, *texts, sep="\n", file=sys.stderr)
    on_the_laptop(folder / "site", "merge")
    return texts


def main() -> None:
    with tempfile.TemporaryDirectory() as name, SensorServer(held_bytes(0)) as server:
        folder = Path(name)
        make_project(folder, server)
        texts = visit(folder, server, 0) + visit(folder, server, APART_DAYS)
        assert any("collecting again" in text for text in texts), "the power was never cut"
        later = APART_DAYS + LATER_DAYS
        status = json.loads(on_the_laptop(folder / "site", "status", "--on", FIRST + timedelta(later), "--json"))
        rows = []
        for sensor in status["sensors"]:
            name = sensor["id"]
            files = [file for file in (folder / "site" / "data" / name).iterdir() if not file.name.startswith(".")]
            data = b"".join(file.read_bytes() for file in files)
            right = len(files) == 1 and data == content(name, 0, len(data))
            waiting = held_bytes(later)[name] - len(data)
            error = f"{100 * (sensor['waiting'] / waiting - 1):+.1f} %"
            rows.append(
                [
                    name,
                    held_bytes(APART_DAYS)[name],
                    len(data),
                    "yes" if right else "NO",
                    sensor["bytes"],
                    waiting,
                    error,
                ]
            )
    header = [
        "Sensor",
        "Bytes held",
        "On disk",
        "Each once, in order",
        "By the records",
        "Backlog 20 days on",
        "Error of `status`",
    ]
    publish("visits", header, rows, page="transfers")


if __name__ == "__main__":
    end_tidily()
    main()
