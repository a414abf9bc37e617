"""`bendz app`: a live page, and the server and worker processes behind it. It has no numerics of its own."""
