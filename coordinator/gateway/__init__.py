"""The I/O shell around the core: MQTT, the embedded broker and the asyncio service."""
