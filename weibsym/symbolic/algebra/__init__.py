"""Signs, normal forms, roots and tidying, by rules that finish at once."""
