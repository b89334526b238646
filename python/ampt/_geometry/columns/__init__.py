"""Columns that lie anywhere, on a plane or on the Earth, in any order on any rank."""
