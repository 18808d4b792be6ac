"""Made-up sites and a commented settings file. They ship in the package."""
