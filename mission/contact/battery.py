"""What a steered flight may spend. The guard keeps to it, and the quick model counts on that."""

from dronetank.mission.settings import Drone

LEEWAY_S = 3.0  # of holding, kept back because an order takes time to reach the vehicle

_UNSPENT_SHARE = 0.01  # of the usable energy, for the model's error


def spendable_wh(drone: Drone) -> float:
    """What a flight may use of a full pack, holds included."""
    return drone.usable_wh * (1 - _UNSPENT_SHARE)
