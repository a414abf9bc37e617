"""What runs in a worker process. The server never imports it, and so never loads the solver."""
