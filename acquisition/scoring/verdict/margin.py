"""What held back a survey that reached its targets all the same."""

from collections.abc import Iterator

from acquisition.scoring.verdict.data_limits import missing_picks
from acquisition.scoring.verdict.evidence import Evidence
from acquisition.scoring.verdict.findings import Finding
from acquisition.wording import percent

_WORTH_SAYING = 0.25
"""Of a line's arrivals. A good survey loses a tenth to faults and to its longest offsets."""


def judge_margin(evidence: Evidence) -> Iterator[Finding]:
    """The line that lost most of its arrivals, if that is many. It takes no inversion."""
    replays = [replay for replay in map(evidence.replay, evidence.lines) if len(replay.planned)]
    shares = {replay.line: len(replay.unpicked) / len(replay.planned) for replay in replays}
    worst = max(replays, key=lambda replay: shares[replay.line], default=None)
    if worst and (share := shares[worst.line]) > _WORTH_SAYING:
        result = (
            f"There is room to do better: {percent(round(share, 2))} of the arrivals on line "
            f"{worst.line} have no pick."
        )
        yield Finding("picks", None, result, {"unpicked_share": share}, missing_picks(worst))
