"""From raw uploads to shot gathers on one time axis, as if one instrument had made them all."""
