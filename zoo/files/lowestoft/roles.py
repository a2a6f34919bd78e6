"""What each table of a stock holds, and which file has it, going by the files' names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, NoReturn

from zoo.errors import InputError
from zoo.wording import listed


class Role(NamedTuple):
    """A table's file in SAM, what it holds, and whether its values are at most 1."""

    file: str
    content: str
    is_fraction: bool = False


STOCK_TABLES = {
    "stock_weight": Role("sw.dat", "stock weight"),
    "maturity": Role("mo.dat", "maturity", True),
    "natural_mortality": Role("nm.dat", "natural mortality"),
    "f_before_spawning": Role("pf.dat", "the fraction of F before spawning", True),
    "m_before_spawning": Role("pm.dat", "the fraction of M before spawning", True),
}
CATCH_TABLES = {
    "catch_weight": Role("cw.dat", "catch weight"),
    "landing_weight": Role("lw.dat", "landings weight"),
    "discard_weight": Role("dw.dat", "discard weight"),
    "landed_fraction": Role("lf.dat", "the landed fraction", True),
}
FLEET_TABLES = (*CATCH_TABLES, "f_before_spawning")
"""The tables in which catch fleets can differ."""
MODELLED = ("stock_weight", "maturity", "natural_mortality", "catch_weight")
"""The tables that a model may estimate, and that can therefore have gaps."""
ROLES = {
    "catch": Role("cn.dat", "the catch in numbers at age"),
    "surveys": Role("survey.dat", "the survey indices"),
    **STOCK_TABLES,
    **CATCH_TABLES,
    "landed": Role("ln.dat", "the landings in numbers at age"),
    "discarded": Role("dn.dat", "the discards in numbers at age"),
}
# Each role's name in the Transparent Assessment Framework, then in SAM, the VPA suite and FLR.
WORDS = {
    "catch": ("catage", "cn", "canum", "catch_n"),
    "surveys": ("survey", "surveys", "fleet", "fleets", "tun", "tune", "tuning"),
    "stock_weight": ("wstock", "sw", "west", "stock_wt"),
    "maturity": ("maturity", "mo", "matprop", "propmat", "mat"),
    "natural_mortality": ("natmort", "nm", "natmor", "m"),
    "f_before_spawning": ("propf", "pf", "fprop", "harvest_spwn"),
    "m_before_spawning": ("propm", "pm", "mprop", "m_spwn"),
    "catch_weight": ("wcatch", "cw", "weca", "catch_wt"),
    "landing_weight": ("wlandings", "lw", "weland", "wela", "landings_wt"),
    "discard_weight": ("wdiscards", "dw", "wedis", "wedi", "discards_wt"),
    "landed_fraction": ("landfrac", "lf"),
    "landed": ("latage", "ln", "lanum", "landings_n"),
    "discarded": ("datage", "dn", "disnum", "dinum", "discards_n"),
}
# No stock can do without these, or without the role that stands in for one.
ESSENTIAL = {
    "catch": "landed",
    "catch_weight": "landing_weight",
    "stock_weight": "",
    "maturity": "",
    "natural_mortality": "",
}
_ENDING = re.compile(r"\.(dat|txt|low|prn|asc|vpa|in|csv)$")


def stem(name: str) -> str:
    """A name in lower case, without the ending of a text file, and with _ between its words."""
    return re.sub(r"[ ._-]", "_", _ENDING.sub("", name.lower()))


def may_be_text(name: str) -> bool:
    """Whether this could be a file of data. Some groups put the role in the ending: cod.cn."""
    last = re.split(r"[._-]", name.lower())[-1]
    return "." not in name or bool(_ENDING.search(name.lower())) or role_of(last) is not None


class Affixes(NamedTuple):
    """What stands before and after the role in the names of one stock's files."""

    prefix: str = ""
    suffix: str = ""


@lru_cache(maxsize=4096)
def _readings(name: str) -> tuple[tuple[Affixes, str], ...]:
    """Each way to see a role in a name. Most are chance, and no other file's name shares them."""
    text = stem(name)
    return tuple(
        (Affixes(text[: found.start()], text[found.end() :]), role)
        for role, words in WORDS.items()
        for word in words
        for found in re.finditer(word, text)
    )


def role_of(name: str, affixes: Affixes | None = None) -> str | None:
    """The role that a name has between these affixes, or with none."""
    return dict(_readings(name)).get(affixes or Affixes())


@dataclass(frozen=True)
class FileSet:
    """The names in a folder, seen as one stock's files and others."""

    folder: Path | None
    names: tuple[str, ...]
    affixes: Affixes

    def exact(self, role: str) -> list[str]:
        """The files of a role that have the set's affixes, or else those that have none."""
        own = [name for name in self.names if role_of(name, self.affixes) == role]
        return own or [name for name in self.names if role_of(name) == role]

    def near(self, role: str) -> dict[str, str]:
        """The files whose names go on after the role, as in cn_old.dat, with what follows it."""
        return {
            name: suffix.removesuffix(self.affixes.suffix) or suffix
            for name in self.names
            if not (role_of(name, self.affixes) or role_of(name))
            for (prefix, suffix), meaning in _readings(name)
            if meaning == role and prefix in ("", self.affixes.prefix) and not suffix[:1].isalpha()
        }

    def find(self, role: str, *, needed: bool = False) -> str | None:
        """The one file of a role. If it is `needed`, a name that goes on will do."""
        found = self.exact(role) or (list(self.near(role)) if needed else [])
        if alike := [name for name in found if [*map(str.lower, found)].count(name.lower()) > 1]:
            cause = f"{' and '.join(alike)} differ only in letter case."
            raise InputError(cause, "Keep the one to be used.", self.folder)
        found = [name for name in found if name.lower() == ROLES[role].file] or found
        return only(found, ROLES[role].content, self.folder)


def only(names: Sequence[str], content: str, folder: Path | None) -> str | None:
    """The one name that there is for this content, if any."""
    if len(names) > 1:
        cause = f"Several files could hold {content}: {listed(names)}."
        raise InputError(cause, "Keep the one to be used, and move the others.", folder)
    return names[0] if names else None


def _sets(names: Iterable[str]) -> dict[Affixes, dict[str, list[str]]]:
    """The names by role, for each pair of affixes that several roles share, fullest first."""
    found: dict[Affixes, dict[str, list[str]]] = defaultdict(dict)
    for name in names:
        for affixes, role in _readings(name):
            found[affixes].setdefault(role, []).append(name)
    kept = [key for key, roles in found.items() if len(roles) > 2 and _essentials(roles) > 1]
    kept.sort(key=lambda key: (-_essentials(found[key]), len("".join(key))))
    return {key: found[key] for key in kept}


def _essentials(roles: dict[str, list[str]]) -> int:
    return sum(role in roles or other in roles for role, other in ESSENTIAL.items())


def catches(names: Iterable[str]) -> list[str]:
    """The names that hold numbers caught, and belong to a set of files for a stock."""
    names = tuple(names)
    sets = [FileSet(None, names, affixes) for affixes in _sets(names)]
    found = (s.exact("catch") or s.exact("landed") or s.near("catch") for s in sets)
    return list(dict.fromkeys(name for own in found for name in own))


def file_set(folder: Path | None, names: Iterable[str]) -> FileSet:
    """The one stock's set among `names`. Spare versions of some of its files are no second set."""
    names = tuple(names)
    sets = _sets(names)
    best = next(iter(sets), Affixes())
    numbers = {key: roles.get("catch") or roles.get("landed") for key, roles in sets.items()}
    rivals = []
    for key, roles in sets.items():
        spare = best.prefix in key.prefix and best.suffix in key.suffix
        if key == best and all(len({*map(stem, roles.get(role, ()))}) > 1 for role in ESSENTIAL):
            refuse_two_stocks(folder, roles["catch"])
        # The Transparent Assessment Framework keeps all ages in the tables that end in _full.
        whole = _essentials(roles) == len(ESSENTIAL) and key.suffix != f"{best.suffix}_full"
        if key != best and (whole or not spare):
            rivals += numbers[key] or []
    if rivals:
        refuse_two_stocks(folder, [*(numbers[best] or min(sets[best].values())), *rivals])
    return FileSet(folder, names, best)


def refuse_two_stocks(folder: Path | None, examples: Iterable[str]) -> NoReturn:
    """Raise for a folder with several sets of files, given one file of each."""
    cause = f"This folder has more than one stock's set of files: those of {listed(examples)}."
    raise InputError(cause, "Move each set to a folder of its own.", folder)
