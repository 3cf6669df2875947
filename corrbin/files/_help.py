"""Argument descriptions that the readers share."""

FILE_HELP = {
    "file": """
        file : path or open file
            Delimited text, which may be compressed; a workbook (.xlsx, .xls, .ods); or a data
            file of R, SAS, Stata, SPSS or PROAST. The format is told from the content.
        """,
    "file_options": """
        **options
            How to read the file; each is worked out if it is not given. `header` (bool) says
            whether the first row names the columns. `sep` is the separator, or "" for white
            space. `skip` is the number of lines to pass over. `sheet` is a workbook's sheet or an
            R file's object, by name or by number from 1. `encoding` is the encoding of the text.
            `decimal` is "." or ",". `na_values` gives further codes for a missing value: one
            code, a list of them, or a mapping from a column to its codes.
        """,
}
