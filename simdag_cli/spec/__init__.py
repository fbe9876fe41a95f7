"""YAML or TOML, to validated models with source positions."""
