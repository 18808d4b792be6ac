"""The joint search's first stage: which sensors to pass, in what order and how near, by geometry alone."""
