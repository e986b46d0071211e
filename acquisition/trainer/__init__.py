"""Crew training: a field day on the simulated recorders, links and merge of a rehearsal."""

from acquisition.trainer.attempts import replay
from acquisition.trainer.checklist import write_checklist
from acquisition.trainer.results import export_results
from acquisition.trainer.serving import serve
from acquisition.trainer.trial import check_drill

__all__ = ["check_drill", "export_results", "replay", "serve", "write_checklist"]
