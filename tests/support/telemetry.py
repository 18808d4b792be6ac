"""Makes up telemetry, and takes recorded telemetry apart."""

from pathlib import Path

from dronetank.adapters.mavlink.links.wire import Codec, mavlink

LOGS = Path(__file__).parents[1] / "data" / "logs"
AUTO, GUIDED, LOITER = 3, 4, 5


def heartbeat(armed=True, mode=AUTO, kind=mavlink.MAV_TYPE_QUADROTOR, autopilot=3):
    return mavlink.MAVLink_heartbeat_message(kind, autopilot, 217 if armed else 89, mode, 4, 3)


def position(t_s, lat=47.0, lon=8.0, alt_m=10.0):
    place = round(lat * 1e7), round(lon * 1e7), 0, round(alt_m * 1000)
    return mavlink.MAVLink_global_position_int_message(round(t_s * 1000), *place, 0, 0, 0, 0)


def text(words):
    return mavlink.MAVLink_statustext_message(mavlink.MAV_SEVERITY_INFO, words.encode())


def current(item):
    return mavlink.MAVLink_mission_current_message(item)


def records(messages, sender=(1, 1), mavlink2=True):
    """The .tlog records of these messages, 10 ms apart."""
    codec = Codec(sender)
    return [(10_000 * n).to_bytes(8) + codec.pack(message, mavlink2) for n, message in enumerate(messages)]


def recorded(path):
    """The messages of an undamaged .tlog of unsigned MAVLink 2."""
    data, codec, start, messages = Path(path).read_bytes(), Codec(), 8, []
    while start < len(data):
        end = start + data[start + 1] + 12
        messages += codec.parse(data[start:end])
        start = end + 8
    return messages
