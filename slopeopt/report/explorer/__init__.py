"""The slider that moves along a frontier on the report page."""
