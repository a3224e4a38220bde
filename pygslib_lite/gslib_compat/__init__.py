"""All that exists only to repeat GSLIB's numbers: its random stream, single-precision choices and simulators."""
