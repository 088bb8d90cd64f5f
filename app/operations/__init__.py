"""Running the service: keys, backups, metrics, and the work beside the routes."""
