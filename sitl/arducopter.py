"""Starts ArduCopter SITL in a folder of its own, and stops it again whatever happens."""

import json
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.store.parameters import NAVIGATION, parameters_for
from dronetank.mission.errors import DroneTankError
from dronetank.mission.settings import Drone
from dronetank.sitl.scene import Scene

_START_S = 60.0
_REMEDY = "Check that it is ArduCopter SITL for this machine, or use --simulator built-in."

# A calibrated quad, so that it arms with every check on.
_AIRFRAME = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
    "BATT_MONITOR": 4,
    "MOT_THST_HOVER": 0.39,
    "MOT_BAT_VOLT_MIN": 9.6,
    "MOT_BAT_VOLT_MAX": 12.8,
    "SIM_BARO_RND": 0,
    "LOG_BACKEND_TYPE": 0,  # its own log would be thrown away with the folder
}

# The stock quad's figures that decide its top airspeed, in the keys of a JSON model.
_STOCK_FRAME = {"refSpd": 15.08, "mass": 3.0, "disc_area": 0.385, "mdrag_coef": 0.2}
_STOCK_TOP_M_S = 10.35  # at its `refAlt`
_STOCK_HOVER_W = 354.0
_STOCK_V = 12.6
_STOCK_AMPS_PER_VOLT = 17.0  # its monitor's default scale


@contextmanager
def start_arducopter(binary: Path, scene: Scene) -> Iterator[socket.socket]:
    """Yields the simulator's MAVLink connection.

    SITL would listen on all interfaces, so we listen on loopback and let it call us.
    """
    with (
        tempfile.TemporaryDirectory(prefix="dronetank-sitl-") as name,
        socket.create_server(("127.0.0.1", 0)) as server,
    ):
        folder = Path(name)
        (folder / "defaults.parm").write_text("".join(f"{k} {v:f}\n" for k, v in _defaults(scene).items()))
        model = "quad"
        if frame := scene.frame or _frame_for(scene):
            (folder / "frame.json").write_text(json.dumps(dict(frame), indent=1))
            model = "quad:frame.json"
        process = _spawn(binary, _arguments(scene, model, server.getsockname()[1]), folder)
        try:
            with _accept(server, process, binary, folder) as stream:
                yield stream
        except LinkLostError as error:
            if process.poll() is None:
                raise
            raise DroneTankError(f"{binary}: {_last_words(process, folder)}") from error
        finally:
            process.kill()  # it has nothing to save
            process.wait()


def sitl_battery(drone: Drone) -> dict[str, float]:
    """Parameters with which the stock quad reports this drone's hover power and battery as its own."""
    return {
        "BATT_AMP_PERVLT": _STOCK_AMPS_PER_VOLT * drone.hover_w / _STOCK_HOVER_W,
        "BATT_CAPACITY": round(1000 * drone.battery_wh / _STOCK_V),
    }


def _frame_for(scene: Scene) -> dict[str, float] | None:
    """The stock quad with every speed of the air around it scaled to the drone's top airspeed. None if that is its own.

    Its drag falls as the speeds rise. So does its mass, which speeds up the air through its rotors at the same power.
    """
    if scene.drone.top_airspeed_m_s == Drone().top_airspeed_m_s:
        return None
    faster = scene.drone.top_airspeed_m_s / _STOCK_TOP_M_S
    scaled = {key: value * faster if key == "refSpd" else value / faster for key, value in _STOCK_FRAME.items()}
    return scaled | {"refAlt": scene.home.alt_m}


def _defaults(scene: Scene) -> dict[str, float]:
    # SITL skips the names that it does not know, so both sets serve any version.
    renamed = {n.new: getattr(scene.navigation, key) * n.new_scale for key, n in NAVIGATION.items()}
    wind = {"SIM_WIND_SPD": scene.wind[0], "SIM_WIND_DIR": scene.wind[1], "SIM_WIND_T": 1}
    return {**_AIRFRAME, **renamed, **parameters_for(scene.navigation), **wind, **scene.parameters}


def _arguments(scene: Scene, model: str, port: int) -> list[str]:
    home = scene.home
    return [
        *("--model", model, "--wipe", "--defaults", "defaults.parm"),
        *("--home", f"{home.lat:.7f},{home.lon:.7f},{home.alt_m:.2f},0"),
        *("--sysid", str(scene.system_id)),
        *("--speedup", f"{scene.speedup:g}"),
        *("--serial0", f"tcpclient:127.0.0.1:{port}"),
        *(word for serial in (1, 5, 6, 7, 8) for word in (f"--serial{serial}", "none")),
        *("--serial2", f"tcpclient:127.0.0.1:{scene.companion_port}" if scene.companion_port else "none"),
        *(("--start-time", str(round(scene.started_at))) if scene.started_at else ()),
        *("--rc-in-port", "0"),  # cannot be shut or tied to loopback; 0 takes any free port
    ]


def _spawn(binary: Path, arguments: list[str], folder: Path) -> subprocess.Popen[bytes]:
    try:
        with (folder / "output.txt").open("wb") as output:
            # Its own session keeps Ctrl-C for us. Should we be killed outright, it notices and exits.
            return subprocess.Popen(
                [binary, *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
    except OSError as error:
        raise DroneTankError(f"{binary}: cannot be started ({error.strerror}). {_REMEDY}") from error


def _accept(server: socket.socket, process: subprocess.Popen[bytes], binary: Path, folder: Path) -> socket.socket:
    server.settimeout(0.1)
    deadline = time.monotonic() + _START_S
    while time.monotonic() < deadline:
        try:
            return server.accept()[0]
        except TimeoutError:
            if process.poll() is not None:
                raise DroneTankError(f"{binary}: {_last_words(process, folder)} {_REMEDY}") from None
    raise DroneTankError(f"{binary}: did not connect within {_START_S:g} s. {_REMEDY}")


def _last_words(process: subprocess.Popen[bytes], folder: Path) -> str:
    lines = (folder / "output.txt").read_text(errors="replace").strip().splitlines()
    return f"stopped with status {process.returncode}" + (f", saying {lines[-1][:200]!r}." if lines else ".")
