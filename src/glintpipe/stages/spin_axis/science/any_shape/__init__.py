"""The spin axis with no model of the body. docs/methods/any-shape.md has the method.

Read it in this order. `solve` cuts the passes into seasons. `season_fit` combines a season's evidence: that which needs
no shape (`evidence/`), and that of a convex model (`convex/`). `dynamics` moves the axis between passes, and
`posterior` samples it. `season` and `result` hold what comes out.
"""
