"""A fault tree's picture: `structure` reads it, `outline` folds it, and `svg` or `dot` draws it."""
