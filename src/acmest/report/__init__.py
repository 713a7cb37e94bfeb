"""What a result says, as text, JSON, plots and the HTML report. It computes no estimate of its own."""
