"""The live feed: readings and events that arrive by MQTT."""
