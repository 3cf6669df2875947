"""From a table as a laboratory lays it out to the studies that it holds.

`steps` takes the table through each step in turn. A step that cannot decide raises
`UndecidedError` with the options that would settle it. `suggestions` tries those, and the user is
shown only the readings that ran to the end. `unused` checks that the other columns are harmless.
"""
