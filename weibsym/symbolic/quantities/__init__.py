"""What is derived from a declaration: functions, moments, information, divergences."""
