"""The season so far, as text, JSON, CSV and a page."""
