"""From a `.tflite` file to a network that streams.

`flatbuffer` reads the file, `graph` turns its operators into layers over endless streams, and `quantised` turns
those layers into the integers of a plan.
"""
