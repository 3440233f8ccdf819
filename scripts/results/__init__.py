"""The generated parts of docs/results.md, a module for each experiment."""
