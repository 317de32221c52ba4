"""The tables and sentences of each kind of result, for terminal, report and page alike."""
