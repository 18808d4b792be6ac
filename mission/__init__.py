"""The domain: sites, drones, radios, plans, mission items, tracks and replays. No input or output."""
