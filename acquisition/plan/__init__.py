"""Survey plans: one TOML file, and the tables and models that it names."""

from acquisition.plan.loading import Plan, load_plan
from acquisition.plan.source import scenarios

__all__ = ["Plan", "load_plan", "scenarios"]
