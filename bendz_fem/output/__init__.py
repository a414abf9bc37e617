"""Tables, files, pictures and pages."""
