"""The one table reader: text, Excel and R files, as people save them."""
