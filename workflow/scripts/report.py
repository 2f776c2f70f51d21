"""Write results/report.html. The argument is the plan's file."""

import sys

from glintpipe.campaign.plan import Plan
from glintpipe.report.page import write_report

write_report(Plan.load(sys.argv[1]))
