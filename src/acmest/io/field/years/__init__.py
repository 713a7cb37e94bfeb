"""A permit's table of years. The sites that stand for rows are estimated by the caller."""
