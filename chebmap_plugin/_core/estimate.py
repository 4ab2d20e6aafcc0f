ErrorEstimate = estimate_error = None
