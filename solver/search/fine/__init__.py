"""The joint search's second stage: places, heights, holds and speeds, scored slot by slot."""
