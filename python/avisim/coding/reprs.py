"""Short forms of the results, for the prompt."""


def rounded_fields(result: object, *names: str) -> str:
    """These fields as `name=value`, to three digits. An undefined one shows as None."""
    values = {name: getattr(result, name) for name in names}
    return ", ".join(
        f"{name}=None" if value is None else f"{name}={value:.3g}" for name, value in values.items()
    )
