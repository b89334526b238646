"""The command-line tools. They import the core; a host's ranks never import them."""
