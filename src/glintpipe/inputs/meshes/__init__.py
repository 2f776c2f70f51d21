"""Mesh files to triangles."""
