"""Pictures, as SVG and DOT. The page and the report show the same ones."""
