"""Everything that a network declares, in words. Printouts, the log summary, the diagram and the report all use these.

Names that end in ``_words`` give a few words for a table or a card. The report's sentences stand beside them.
"""

from bnrel.views.text.words.effects import effect_words, growth_words
from bnrel.views.text.words.evidence import data_lines, data_words, evidence_words, piece_words
from bnrel.views.text.words.models import model_words, prior_words
from bnrel.views.text.words.quantities import (
    age_words,
    conditions_words,
    lasting_words,
    parameter_words,
    place_words,
    required_words,
    requirement_words,
    row_words,
    worth_words,
)
from bnrel.views.text.words.relations import relation_words, shift_words
from bnrel.views.text.words.structures import phase_words, structure_words

__all__ = [
    "age_words",
    "conditions_words",
    "data_lines",
    "data_words",
    "effect_words",
    "evidence_words",
    "growth_words",
    "lasting_words",
    "model_words",
    "parameter_words",
    "phase_words",
    "piece_words",
    "place_words",
    "prior_words",
    "relation_words",
    "required_words",
    "requirement_words",
    "row_words",
    "shift_words",
    "structure_words",
    "worth_words",
]
