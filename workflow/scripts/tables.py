"""Gather the campaign's tables. The argument is the plan's file."""

import sys

from glintpipe.campaign.plan import Plan
from glintpipe.campaign.tables import write_tables

write_tables(Plan.load(sys.argv[1]))
