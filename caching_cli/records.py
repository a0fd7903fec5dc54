"""`dataclass` and `field` for the frozen classes that a lookup loads, with their work put off.

Importing `dataclasses` and building these classes would be a fifth of a lookup. So each class
starts with a plain `__init__`, and takes all else from a real dataclass when that is first used.
To callers and to type checkers, they are frozen dataclasses.
"""

from typing import TYPE_CHECKING, Any


class _Options(dict[str, Any]):
    """The arguments of a `field`."""


if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
    from dataclasses import field as field
else:
    field = _Options

    def dataclass(**options):
        """As `dataclasses.dataclass`, for a class that is frozen."""
        return lambda cls: _put_off(cls, options)


class _Borrowed:
    """An attribute of the real dataclass, which then takes this one's place."""

    def __init__(self, cls: type, name: str) -> None:
        self._cls, self._name = cls, name

    def __get__(self, instance: object, owner: type) -> Any:
        value = vars(_real(self._cls))[self._name]
        setattr(self._cls, self._name, value)
        return value.__get__(instance, owner) if callable(value) else value


class _Signature:
    """What `inspect.signature` and `help` show for the plain `__init__`."""

    def __get__(self, instance: object, owner: type) -> Any:
        import inspect

        if instance is not None or "_put_off" not in vars(owner):
            raise AttributeError("__signature__")
        return inspect.signature(_real(owner))


def _put_off(cls: Any, options: dict[str, bool]) -> Any:
    specs: dict[str, Any] = {}
    for name in cls.__annotations__:
        value = vars(cls).get(name, _Options())
        specs[name] = value if isinstance(value, _Options) else _Options(default=value)
        if "default" in specs[name]:
            setattr(cls, name, specs[name]["default"])
        elif name in vars(cls):
            delattr(cls, name)
    inherited = getattr(cls, "_specs", {})
    cls._put_off, cls._specs = (specs, options), inherited | specs
    borrowed = [
        "__eq__",
        "__hash__",
        "__dataclass_fields__",
        "__dataclass_params__",
        "__match_args__",
    ]
    for name in borrowed + ["__repr__"] * options.get("repr", True):
        setattr(cls, name, _Borrowed(cls, name))
    cls.__setattr__ = cls.__delattr__ = _refuse
    if options.get("init", True):
        by_name = specs if options.get("kw_only") else {}
        cls.__init__, cls.__signature__ = _plain_init(cls, by_name), _Signature()
    return cls


def _plain_init(cls: Any, by_name: dict[str, Any]) -> Any:
    taken = {name: spec for name, spec in cls._specs.items() if spec.get("init", True)}
    defaults = {name: spec.get("default") for name, spec in taken.items()}
    required = {name for name, spec in taken.items() if "default" not in spec}
    places, finish = (
        [name for name in taken if name not in by_name],
        getattr(cls, "__post_init__", None),
    )

    def init(self: Any, *by_place: Any, **named: Any) -> None:
        given = dict(zip(places, by_place, strict=False), **named)
        if len(given) < len(by_place) + len(named) or not required <= given.keys() <= taken.keys():
            _real(cls)(*by_place, **named)  # which raises the usual TypeError
        vars(self).update(defaults | given)
        if finish:
            finish(self)

    return init


def _real(cls: Any) -> Any:
    """A real dataclass with the name and the fields of `cls`."""
    import dataclasses

    if "_twin" not in vars(cls):
        specs, options = cls._put_off
        fields = [
            (name, cls.__annotations__[name], dataclasses.field(**specs[name])) for name in specs
        ]
        bases = tuple(_real(base) for base in cls.__bases__ if hasattr(base, "_put_off"))
        cls._twin = dataclasses.make_dataclass(cls.__name__, fields, bases=bases, **options)
    return cls._twin


def _refuse(self: Any, name: str, *value: object) -> None:
    if "_put_off" in vars(type(self)) or name in self._specs:
        from dataclasses import FrozenInstanceError

        raise FrozenInstanceError(f"cannot change the field {name!r}")
    (object.__setattr__ if value else object.__delattr__)(self, name, *value)  # a subclass's own
