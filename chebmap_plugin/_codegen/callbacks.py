from .errors import never_lost

callback = never_lost()
