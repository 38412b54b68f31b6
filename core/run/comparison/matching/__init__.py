"""Which links of two results are the same, however their lines were drawn, split or numbered."""
