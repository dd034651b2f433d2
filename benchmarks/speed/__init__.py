"""Instructions, heap and time, against their targets: python benchmarks/speed"""
