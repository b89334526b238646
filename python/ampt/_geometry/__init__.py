"""The only room that knows where a column lies. The others ask through `protocol`."""
