"""The case as frozen, validated data: files, expressions, shapes, materials and how they fit together."""
