"""The rules that a design must keep, one a file. ``docs/development.md`` shows how to add one."""
