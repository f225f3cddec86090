"""The service's replies as tables and facts, for the page and the command line alike.

The command line imports these, so they import the replies' types for the type checker only.
"""
