"""General blocks: sources, linear systems and simple nonlinearities."""
