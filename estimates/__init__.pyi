from .api import estimate as estimate
from .api import estimate_family as estimate_family
from .api import problem_bloqs as problem_bloqs
from .api import program_bloq as program_bloq
from .bloqs.core.interop import generalize as generalize
from .bloqs.core.style import Bloqs as Bloqs
from .costs.logical.symbolic import formulas as formulas
from .report.report import Report as Report
