"""The Python half of libampt. Only a compiled host imports it."""
