"""Four species of Australia's South East Fishery, caught together by trawl, Danish seine and non-trawl fleets."""
