"""The share of carcasses that fall on searched ground: plot geometry, distance fits, area shares."""
