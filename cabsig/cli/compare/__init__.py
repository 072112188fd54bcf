"""cabsig compare"""
