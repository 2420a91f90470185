"""Plots that set the data beside what was fitted to them: by age, by condition and by design stage."""
