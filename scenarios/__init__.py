"""Ready studies. Each is a folder with a study.toml."""

__all__: list[str] = []
