"""Guards against the operating system: writing files whole, Ctrl-C, and running out of memory."""
