"""Survey plans: one TOML file, and the tables and models that it names."""
