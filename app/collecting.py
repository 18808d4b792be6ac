"""`dronetank.collect`. It lives among the adapters, so that MAVProxy and DroneKit can host it."""

from dronetank.adapters.onboard.collecting import Audience, collect, fetchers, prepare_calls, recorded_session

__all__ = ["Audience", "collect", "fetchers", "prepare_calls", "recorded_session"]
