"""The diagram for a paper: a layout of our own, which Graphviz only paints."""
