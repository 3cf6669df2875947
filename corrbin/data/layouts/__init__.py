"""From a table as a laboratory lays it out to the study that it describes."""
