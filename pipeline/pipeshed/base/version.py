"""The version of the program, and of the files that it reads and writes."""

VERSION = "0.1.0"
FORMAT_VERSION = 1
