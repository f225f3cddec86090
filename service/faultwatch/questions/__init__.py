"""The functions that build replies, shared by the API, the command line and the page."""
