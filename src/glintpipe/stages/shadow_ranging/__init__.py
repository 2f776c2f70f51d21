"""Find ranges from crossings of the Earth's shadow."""
