from .caveats import definitions as definitions
from .caveats import drifts_in as drifts_in
from .results import Findings as Findings
from .results import select_metrics as select_metrics
from .samples import Sample as Sample
from .statistics import Difference as Difference
from .statistics import Estimate as Estimate
