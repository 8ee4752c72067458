"""Compiled code: the kernel cache, vector intrinsics and threads."""
