"""The conformance suite: one set of checks for simulated units and for devices on a port."""

from hil.conformance.junit import junit_xml
from hil.conformance.running import Result
from hil.conformance.suite import check_port, check_rig, check_simulated

__all__ = ["Result", "check_port", "check_rig", "check_simulated", "junit_xml"]
