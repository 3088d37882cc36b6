def fit(as_json: bool=False): pass
