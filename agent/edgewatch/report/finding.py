"""The verdict on a machine, in words for someone who has never heard of edgewatch."""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

from edgewatch.asset import AssetSettings
from edgewatch.report.machine import Episode, Machine
from edgewatch.report.page import amount, counted, share

_CHANNELS_TOLD = 3


class Standing(IntEnum):
    """Worst first."""

    CRITICAL = 0
    ATTENTION = 1
    PASSED = 2
    DRIFTED = 3
    UNKNOWN = 4
    LIFE_ONLY = 5
    WITHIN_LIMITS = 6
    HEALTHY = 7


# The style sheet's tone, the label, and how to say it of several machines.
_WORDS = {
    Standing.CRITICAL: ("bad", "Critical", "critical"),
    Standing.ATTENTION: ("bad", "Needs attention", "in need of attention"),
    Standing.PASSED: ("caution", "Alarms that ended", "with alarms that ended"),
    Standing.DRIFTED: ("caution", "Drift", "with drift"),
    Standing.UNKNOWN: ("unknown", "No verdict", "with no verdict"),
    Standing.LIFE_ONLY: ("neutral", "Life estimate only", "with a life estimate only"),
    Standing.WITHIN_LIMITS: ("neutral", "Within limits", "within limits"),
    Standing.HEALTHY: ("good", "Healthy", "healthy"),
}


@dataclass(frozen=True)
class Finding:
    standing: Standing
    headline: str
    sentences: list[str]

    @property
    def tone(self) -> str:
        return _WORDS[self.standing][0]

    @property
    def label(self) -> str:
        return _WORDS[self.standing][1]


def find(machine: Machine, settings: AssetSettings, modelled: bool) -> Finding:
    doubts = _doubts(machine, modelled)
    if machine.verdict.raised:
        standing, headline, sentences = _of_alarms(machine)
        return Finding(standing, headline, sentences + doubts)
    verdict, noun = machine.verdict, machine.track.noun
    if modelled and verdict.well_judged:
        judged = f"{verdict.scored_rows:,} of {counted(verdict.rows, noun)}"
        sentence = f"{judged} were compared with healthy running, and no alarm was raised."
        return Finding(Standing.HEALTHY, "No sign of a fault", [sentence])
    if not modelled and (life := verdict.life)["rul"] is not None:
        headline = f"About {amount(life['rul'])} {life['unit']} of life remain"
        return Finding(Standing.LIFE_ONLY, headline, doubts)
    if not modelled and settings.limits and _limits_were_tried(machine, settings):
        return Finding(Standing.WITHIN_LIMITS, "No limit alarm was raised", doubts)
    caution = "No alarm was raised, but that says nothing of the machine's condition."
    return Finding(Standing.UNKNOWN, "Too little could be judged", [caution, *doubts])


def find_for_fleet(findings: list[Finding]) -> Finding:
    """Of several machines, given worst first."""
    counts, worst = Counter(finding.standing for finding in findings), findings[0]
    tally = ", ".join(f"{count:,} {_WORDS[standing][2]}" for standing, count in counts.items())
    some = "All" if len(counts) == 1 else f"{counts[worst.standing]:,} of"
    headline = f"{some} {len(findings):,} machines {_WORDS[worst.standing][2]}"
    return Finding(worst.standing, headline, [f"In all: {tally}."] if len(counts) > 1 else [])


def _of_alarms(machine: Machine) -> tuple[Standing, str, list[str]]:
    serious = [one for one in machine.standing.values() if one.severity != "advisory"]
    serious.sort(key=lambda one: (one.severity != "critical", one.alarm.startswith("sensor.")))
    if serious:
        worst = serious[0]
        standing = Standing.CRITICAL if worst.severity == "critical" else Standing.ATTENTION
        lasting = "The alarm still stood when the recording ended."
        headline = f"{worst.title} since {worst.began}"
        return standing, headline, [worst.messages[-1], f"{lasting} {_advice(worst)}"]
    if last := machine.cut_short:
        ended = f"The alarm began at {last.began}, and ended only because the machine stopped."
        sentences = [last.messages[-1], f"{ended} {_advice(last)}"]
        return Standing.ATTENTION, "In alarm when it last ran", sentences

    raised, drift = machine.verdict.raised, machine.standing.get("drift")
    still = (
        [f"At the end it was still outside its learned range: {drift.messages[0]}"] if drift else []
    )
    if count := raised.total() - raised["drift"]:
        headline = (
            f"{counted(count, 'alarm')} came and went{', and drift remains' if drift else ''}"
        )
        longest = max(machine.listed, key=lambda one: (one.alarm != "drift", one.rows))
        told = f"{'One' if count > 1 else 'It'} began at {longest.began}: {longest.messages[-1]}"
        advice = "Compare the times with the operating log, and inspect what it does not explain."
        return Standing.PASSED, headline, [told, *still, advice]
    advice = (
        "If a change of load, setting or season explains it, extend the model; if not, inspect."
    )
    if drift:
        return Standing.DRIFTED, f"Slow drift since {drift.began}", [drift.messages[0], advice]
    return Standing.DRIFTED, "It drifted, and came back", [machine.episodes[0].messages[0], advice]


def _advice(episode: Episode) -> str:
    if episode.alarm.startswith("sensor."):
        return "Until the sensor is mended, a fault that only it would show goes unseen."
    if episode.alarm == "life":
        return "Plan the repair or replacement."
    blamed = dict.fromkeys(item.channel for item in episode.evidence if item.channel)
    names = ", ".join(list(blamed)[:_CHANNELS_TOLD])
    return f"Have the machine inspected{f', starting from {names}' if names else ''}."


def _doubts(machine: Machine, modelled: bool) -> list[str]:
    verdict = machine.verdict
    if not modelled:
        doubts = ["There was no nominal model, so the readings were not searched for faults."]
        if verdict.life["histories"] and verdict.life["rul"] is None:
            doubts.append(f"Remaining life is unknown: {verdict.life['reason']}.")
        return doubts
    if verdict.well_judged:
        return []
    judged = f"{verdict.scored_rows:,} of {counted(verdict.rows, machine.track.noun)}"
    if verdict.running_rows < verdict.rows / 2:
        idle = share(1 - verdict.running_rows / verdict.rows)
        return [f"Only {judged} could be judged: it was stopped or settling in {idle} of them."]
    return [
        f"Only {judged} could be judged. Check that the recording is as long, complete and "
        "frequent as the one that the model was learned from."
    ]


def _limits_were_tried(machine: Machine, settings: AssetSettings) -> bool:
    channels, verdict = machine.track.channels, machine.verdict
    return all(
        limit.channel in channels.names
        and channels.count(limit.channel) >= verdict.rows / 2
        and (verdict.running_rows or not limit.only_running)
        for limit in settings.limits
    )
