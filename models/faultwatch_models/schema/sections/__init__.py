"""The sections of a model file beyond fault trees: what each may say. `schema.checks` checks them."""
