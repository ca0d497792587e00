"""The tables of Bekiros and Paccagnini beside ours. The CSV files hold the figures that they print."""
