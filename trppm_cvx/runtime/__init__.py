"""What goes on beside any long piece of work: Ctrl-C, the progress line, and its costs."""
