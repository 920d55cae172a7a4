"""Running a config: what is to be done, doing what is missing, and deciding when it is enough."""
