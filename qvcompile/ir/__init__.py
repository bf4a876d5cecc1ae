"""The intermediate representation: operations, front end, printer, verifier and meaning."""
