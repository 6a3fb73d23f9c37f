"""A channel's case: the march along it, and its result in metres and seconds."""
