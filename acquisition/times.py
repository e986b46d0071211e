"""A survey keeps time as its recorders do: in nanoseconds UTC, read and written the same way."""

from firmware_sim.messages import SECOND as SECOND
from hil.times import format_time as format_time
from hil.times import from_datetime as from_datetime
from hil.times import parse_time as parse_time
from hil.times import to_datetime as to_datetime
