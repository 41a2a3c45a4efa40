"""Many runs, one ranking."""
