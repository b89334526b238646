"""The scaling 𝒫: means of |tendency| over levels or windows, with the same bits on any layout."""
