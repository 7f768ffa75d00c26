"""Tables, diagrams and charts, from labelled numbers."""
