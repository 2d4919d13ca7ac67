"""One filter cycle, stage by stage: its words and equations, its pictures, and their layout."""
