"""The `h2bench` command, one module per subcommand. Each imports its machinery only when it runs."""
