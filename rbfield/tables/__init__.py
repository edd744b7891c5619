"""Tables from text, workbooks and frames: their layout, headings, numbers and years."""
