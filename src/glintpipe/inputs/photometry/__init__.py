"""Tables of brightness to photometry, and photometry to nights and passes."""
