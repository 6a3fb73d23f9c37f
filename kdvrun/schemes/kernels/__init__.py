"""The compiled time loops. Only `workspace` may be imported by a running program."""
