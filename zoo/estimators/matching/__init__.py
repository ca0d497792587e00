"""VARs identified by restrictions on their responses, and Economies estimated from such responses."""
