"""cabsig run"""
