"""Results as JUnit XML, which CI servers show as tests."""

from collections.abc import Sequence
from xml.etree import ElementTree

from hil.conformance.running import Result


def junit_xml(results: Sequence[Result], unit: str, *, command: str = "check") -> bytes:
    """One test case for each result. ``unit`` names what was checked."""
    outcomes = [result.outcome for result in results]
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=_printable(f"shotpoint recorder {command} {unit}"),
        tests=str(len(results)),
        failures=str(outcomes.count("failed")),
        errors="0",
        skipped=str(outcomes.count("skipped")),
        time=f"{sum(result.elapsed_s for result in results):.3f}",
    )
    for result in results:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="recorder",
            name=result.name,
            time=f"{result.elapsed_s:.3f}",
        )
        if result.outcome != "passed":
            tag = "failure" if result.outcome == "failed" else "skipped"
            detail = ElementTree.SubElement(case, tag, message=_printable(result.message))
            detail.text = _printable(f"{result.rule}\n\n{result.transcript}".strip())
        elif result.message:
            ElementTree.SubElement(case, "system-out").text = _printable(result.message)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
