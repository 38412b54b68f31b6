"""The product's version, and the format version of its results."""

VERSION = "0.2.0"
RESULT_FORMAT_VERSION = 1
