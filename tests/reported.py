"""Studies whose reports have known contents."""

import designer
from designer.results.run import Run

# The first two designs share their one input, so their order is sure though their bands overlap. The third has an
# input of its own.
UNCERTAIN = {
    "name": "uncertain",
    "values": {"wear": 1, "novelty": 1, "risk": "(5 - grade) * wear if grade < 3 else 2.9 * novelty"},
    "uncertain": {"wear": {"range": [0.5, 1.5]}, "novelty": {"range": [0.5, 1.5]}},
    "parameters": {"grade": {"integers": [1, 3]}},
    "objectives": {"cost": {"minimize": "10 * grade"}, "risk": {"minimize": "risk"}},
    "constraints": {"tolerable": "risk <= 5"},
}


def stored_run(study, **options):
    return Run.open(designer.load(study).run(workers=1, **options).directory)
