"""Arithmetic in configs: text to a checked program, and its value. It never runs code.

`parser` is the way in. Behind it, `tokens` cuts a text up, `grammar` reads the tokens from a
`stream` and hands what they mean to a `builder`, and the resulting `program` computes values.
`anatomy` looks inside a program, for its jumps and its factors.
"""
