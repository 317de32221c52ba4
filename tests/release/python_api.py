"""What `tgalife.__all__` names, and the attributes of what its functions return."""

import inspect
from collections.abc import Mapping
from numbers import Real

import numpy as np

import tgalife
from tests.release.facts import REQUIRED, kind_of

_SPECIAL_METHODS = ("__len__", "__iter__", "__getitem__", "__enter__", "__exit__")


def list_names(listing):
    public = {name: getattr(tgalife, name) for name in tgalife.__all__}
    for name, thing in public.items():
        listing.add("tgalife.__all__", name)
        if inspect.isclass(thing):
            _list_class(listing, f"tgalife.{name}", thing, public)
        elif callable(thing):
            _list_signature(listing, f"tgalife.{name}()", thing)


def _list_class(listing, subject, cls, public):
    for name, other in public.items():
        if inspect.isclass(other) and issubclass(cls, other):
            listing.add(subject, f"is a {name}")
    abstract = getattr(cls, "__abstractmethods__", ())
    for name in _own_names(cls):
        listing.add(subject, name, name in abstract and REQUIRED)
        if inspect.isroutine(member := getattr(cls, name, None)):
            _list_signature(listing, f"{subject}.{name}()", member)
    if not issubclass(cls, Exception):
        _list_signature(listing, f"{subject}()", cls)


def _own_names(cls):
    """Not those that come from another package, such as pydantic."""
    names = set()
    for base in filter(_is_ours, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
    names -= {"model_config"}
    return [name for name in names if not name.startswith("_") or name in _SPECIAL_METHODS]


def _is_ours(cls):
    return cls.__module__.partition(".")[0] == "tgalife"


def _list_signature(listing, subject, function):
    listing.add(subject, "can be called")
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            listing.add(subject, parameter.kind.description)
            continue
        position = parameter.kind != parameter.KEYWORD_ONLY and f"position {place}"
        keyword = parameter.kind != parameter.POSITIONAL_ONLY and "keyword"
        listing.add(subject, parameter.name, position, keyword, _default(parameter))


def _default(parameter):
    default = parameter.default
    if default is parameter.empty:
        return REQUIRED
    if isinstance(default, Real) and not isinstance(default, bool):
        return f"default {default:g}"
    if default is None or isinstance(default, bool | str | bytes | tuple | range):
        return f"default {default!r}"
    return "has a default"


def list_results(listing, readings):
    def add(function, *arguments, **keywords):
        result = getattr(tgalife, function)(*arguments, **keywords)
        _list_attributes(listing, f"what tgalife.{function} returns", result, "result")
        return result

    curves = {method: [add("read", path) for path in readings[method]] for method in readings}
    asked = {"reference_temperature_c": 200, "reference_life_h": 20_000}
    for runs in curves.values():
        add("analyze", runs, service_temperatures_c=[150], **asked)
    ramps, hold = curves["multi-rate"][:-1], curves["isothermal"][0]
    add("fit", ramps, models=["first_order"], service_temperatures_c=[150])
    add("predict", ramps, temperatures_c=[150], holds=[hold], times_h=[1000], levels_percent=[2, 5])
    add("isoconversional", ramps, levels_percent=[5, 10])


def _list_attributes(listing, subject, value, path):
    listing.add(subject, path, "array" if isinstance(value, np.ndarray) else kind_of(value))
    if isinstance(value, Mapping):
        for key, inner in value.items():
            _list_attributes(listing, subject, inner, f"{path}[{key!r}]")
    elif isinstance(value, list | tuple):
        for inner in value:
            _list_attributes(listing, subject, inner, f"{path}[]")
    if not _is_ours(type(value)):
        return
    given = [name for name in getattr(value, "__dict__", ()) if not name.startswith("_")]
    for name in {*_own_names(type(value)), *given}:
        member = getattr(value, name)
        if inspect.isroutine(member):
            _list_signature(listing, f"{subject}: {path}.{name}()", member)
        elif path.count(f".{name}") < 2:  # a property may give another of its own kind
            _list_attributes(listing, subject, member, f"{path}.{name}")
