"""The typed records that stages pass to each other, and their JSON forms."""
