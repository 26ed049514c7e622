"""Weather from public services: Environment Canada's GeoMet, and Open-Meteo."""
