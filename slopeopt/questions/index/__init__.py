"""Which weights make the least sensitive composite outcome?"""
