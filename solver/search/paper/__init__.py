"""The joint search in the paper's model."""
