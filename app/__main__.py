"""`python -m dronetank`."""

from dronetank.cli import main

main()
