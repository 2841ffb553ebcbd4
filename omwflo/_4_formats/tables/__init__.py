"""Tables in text files and workbooks: their cells, their headers and their columns."""
