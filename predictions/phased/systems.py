"""Systems with normal and minimum modes, and the names that their logic may use."""

from collections.abc import Collection, Iterable, Mapping

from pydantic import model_validator

from orbitrel.errors import did_you_mean
from orbitrel.predictions.context import ModelError
from orbitrel.predictions.phased.logic import Logic, Mode, names_in, parse
from orbitrel.settings import Strict


class System(Strict):
    normal: str
    minimum: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_mode(cls, given: object) -> object:
        if not isinstance(given, str | dict | System):
            raise ValueError('give logic such as "a and b", or a table with normal and minimum')
        return {"normal": given} if isinstance(given, str) else given


class Systems:
    """The systems' logic, checked. `items` are the names of equipment and crew actions."""

    def __init__(self, systems: Mapping[str, System], items: Collection[str]) -> None:
        self._given, self._items = systems, items
        self.logic: dict[str, dict[Mode, Logic]] = {}
        for name, system in systems.items():
            normal = self.read(system.normal, f"systems.{name}.normal")
            minimum = normal
            if system.minimum is not None:
                minimum = self.read(system.minimum, f"systems.{name}.minimum")
            # The minimum mode first: it shows which equipment belongs together.
            self.logic[name] = {"minimum": minimum, "normal": normal}
        self._under: dict[str, list[str]] = {}
        for name in systems:
            self._names_under(name, ())

    def read(self, text: str, key: str) -> Logic:
        logic = parse(text, key)
        for each in names_in(logic):
            if each.name not in self._given and each.name not in self._items:
                hint = did_you_mean(each.name, [*self._given, *self._items])
                raise ModelError(key, f"'{each.name}' is not equipment, crew or a system.{hint}")
            if each.mode and each.name not in self._given:
                raise ModelError(key, f"'{each.name}' is not a system, so it has no modes.")
        return logic

    def _names_under(self, name: str, above: tuple[str, ...]) -> list[str]:
        if name not in self.logic:
            return [name]
        if name in above:
            circle = " needs ".join((*above[above.index(name) :], name))
            raise ModelError(f"systems.{name}", f"a system cannot need itself: {circle}.")
        if name not in self._under:
            self._under[name] = [name, *self.names(self.logic[name].values(), (*above, name))]
        return self._under[name]

    def names(self, logics: Iterable[Logic], above: tuple[str, ...] = ()) -> list[str]:
        """Every system and item that these rest on, in either mode, in the order met."""
        direct = (each.name for logic in logics for each in names_in(logic))
        return list(dict.fromkeys(n for name in direct for n in self._names_under(name, above)))
