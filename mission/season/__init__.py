"""What a season of visits has shown: how sensors fill, and what to fetch first."""
