"""Binary decision diagrams, for structures that share parts."""
