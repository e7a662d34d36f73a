"""Which source sites, in what mixture?"""
