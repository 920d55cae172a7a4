"""From a YAML file to validated models, one for each point of its sweep."""
