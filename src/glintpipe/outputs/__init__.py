"""What each stage needs and writes. Rules, campaign tables, report and docs all derive from this."""
