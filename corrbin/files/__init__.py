"""The one table reader: text, workbooks and statistical packages' files, as people save them."""
