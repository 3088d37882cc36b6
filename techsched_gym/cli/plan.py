def plan(as_json: bool=False): pass
