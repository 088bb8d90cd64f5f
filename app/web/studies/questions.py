"""The question that each method answers, in the engineer's words."""

from dataclasses import dataclass

from app.jobs.schemas import JobSummary
from app.solvers.kind import Kind, Method
from app.solvers.registry import KINDS
from app.web.templating import prose

WHAT_IF = "sensitivity"

_QUESTIONS = {
    "control_limits": {
        "dp": "At what risk do I replace, at each inspection up to a horizon?",
        "evaluate": "What would my own limits cost?",
        "ga": "Does a genetic search find the same limits?",
        "tune": "Which settings suit the genetic search?",
    },
    "long_run_limit": {"exact": "At what age or risk do I replace, year after year?"},
    "hazard_fit": {
        "select": "When should I replace, going by my own records?",
        "likelihood": "What do my records say about failure?",
    },
    "degradation_threshold": {
        "full": "At what signal level do I replace, and how long is left?",
        "evaluate": "What would my own threshold cost?",
        "output_reduction": "What is lost by merging scenarios that are alike?",
        "forward_selection": "What is lost by keeping only a few scenarios?",
    },
    "repair_or_replace": {
        "decide": "Is this repair worth it?",
        "dp": "What is the most that a repair may cost, at each age?",
        "compare": "What would a simpler rule cost?",
        "simulate": "How far may the cost stray, by the best rule or my own?",
    },
    "load_sharing": {
        "search": "When do I replace units that share a load?",
        "evaluate": "What would my own limit cost?",
    },
    "fleet_schedule": {
        "anneal": "Which vehicle runs what, and which goes to the workshop?",
        "evaluate": "What does my own schedule cost, and does it break a rule?",
        "simulate": "What will the fleet cost if I keep planning again?",
        "horizon_study": "How often should I plan again?",
        "exact": "What is the proven best schedule for a small fleet?",
        "ga": "What does a genetic search plan?",
        "h1": "What does the least-regret rule plan?",
        "h2v1": "What does the workshop-first rule plan?",
        "h2v2": "What does the run-on rule plan?",
    },
}
_FOR_SPECIALISTS = ("ga", "tune", "output_reduction", "forward_selection", "h1", "h2v1", "h2v2")


@dataclass(frozen=True)
class StudyQuestion:
    """A method of a kind, as the pages offer it."""

    method: Method
    words: str
    everyday: bool
    """Whether the list of questions shows it. The others are chosen in the form."""


def question(kind: Kind, method: Method) -> str:
    """What a method answers. One with no words of its own goes by its kind's, or its summary."""
    if method.name == WHAT_IF:
        return "What if a figure were different?"
    otherwise = kind.question if method is kind.methods[0] else prose(method.summary).striptags()
    return _QUESTIONS.get(kind.name, {}).get(method.name, otherwise)


def questions(kind: Kind) -> list[StudyQuestion]:
    """A kind's questions, those most often asked first."""
    order = list(_QUESTIONS.get(kind.name, ()))
    methods = sorted(
        kind.methods, key=lambda each: order.index(each.name) if each.name in order else len(order)
    )
    return [
        StudyQuestion(each, question(kind, each), each.name not in (*_FOR_SPECIALISTS, WHAT_IF))
        for each in methods
    ]


def question_of(job: JobSummary) -> str:
    """What a job answers."""
    return question(KINDS[job.kind], KINDS[job.kind].method(job.method))


def title_of(job: JobSummary) -> str:
    """A job's name, or its kind's title if it has none."""
    return job.name or KINDS[job.kind].title
