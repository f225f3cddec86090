"""HTTP, TLS and connection errors, shared by several collectors."""
