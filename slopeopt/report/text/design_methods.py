"""A design's paragraph in the methods."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import counted, joined, number
from slopeopt.report.parts import Json, objective_name, objective_sense
from slopeopt.report.text.phrases import MOST_LISTED, listed_names


def paragraph(part: Json, given: Json, decision: str, baseline_name: str) -> list[str]:
    """``given`` holds the question's settings, and ``decision`` completes "We chose ... to minimise"."""
    name = objective_name(part)
    worst = "largest " if name == "SLOPE" and len(part.get("pairs") or ()) > 1 else ""
    texts = [constraint["text"] for constraint in part["constraints"]]
    subject_to = f", subject to {joined(texts[:MOST_LISTED], len(texts))}" if texts else ""
    lines = [
        f"We chose {decision} to {objective_sense(part)} the {worst}{name} for the estimand "
        f"{quote(part.get('estimand', 'mean'))}{subject_to}."
    ]
    if given.get("tilt"):
        lines.append(f"The tilt was {given['tilt']}, in place of the exponential one, and each SLOPE is a magnitude.")
        if part.get("error"):
            lines.append("The expected error, and the SLOPE within it, kept the exponential tilt.")
    if given.get("min_rows"):
        left_out = f", which left out {listed_names(part['too_small'])}" if part["too_small"] else ""
        lines.append(f"A candidate needed {counted(given['min_rows'], 'analysed row')}{left_out}.")
    for key in ("include", "exclude"):
        if given.get(key):
            lines.append(f"We required the design to {key} {listed_names(given[key])}.")
    if isinstance(available := given.get("available"), dict):
        caps = [f"{number(people)} in {quote(name)}" for name, people in list(available.items())[:MOST_LISTED]]
        lines.append(f"The people available were {joined(caps, len(available))}.")
    if isinstance(part["estimate"], dict):
        norm = "its Mahalanobis form" if given.get("magnitude") == "mahalanobis" else "its L2 norm"
        lines.append(f"The vector of SLOPEs was measured by {norm}.")
    lines.append(f"The baseline was {baseline_name}.")
    if part.get("frontier"):
        lines.append(f"The frontier {part['frontier_text']} was solved at {counted(len(part['frontier']), 'bound')}.")
    return lines
