"""What users do with runs: compare, tabulate, plot, report and store them."""
