"""What is shown of each kind of analysis: facts, figures and tables, for the page and the report alike."""
