"""The ways in: the HTTP API and the command. Its Python modules are internal."""
