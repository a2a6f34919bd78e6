"""Stock Synthesis's control file: the parameters, and the options of recruitment and fishing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from zoo.files.limits import MAX_YEAR
from zoo.hake.priors import BETA, LOGNORMAL, NO_PRIOR, NORMAL, Line
from zoo.hake.stream import Record, Stream

GROWTH = (
    *("L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old", "Wtlen_1", "Wtlen_2"),
    *("Mat50%", "Mat_slope", "Eggs_intercept", "Eggs_slope"),
)
AFTER_GROWTH = ("CohortGrowDev", "FracFemale")
UNSELECTED = -1000


@dataclass
class Control:
    """Reads a control file in order, and collects its parameter lines by name.

    Attributes
    ----------
    last_phase, all_priors
        From the starter file: later phases are not estimated, and whether held parameters count
        their priors.
    """

    stream: Stream
    data: xr.Dataset
    last_phase: int
    all_priors: bool
    lines: dict[str, Line] = field(default_factory=dict)

    def read(self) -> xr.Dataset:
        """The data with the ``parameters`` table and the options added."""
        generated = self._structure()
        self._biology()
        options = self._recruitment() | {"max_f": self._fishing()}
        self._catchability()
        self._selectivity(generated)
        self._weighting()
        table = ("parameter", "column"), np.array(list(self.lines.values()), dtype=float)
        data = self.data.assign(options | {"parameters": table})
        return data.assign_coords(parameter=list(self.lines), column=list(Line._fields))

    def _line(self, name: str, *, width: int = 14, may_vary: bool = False) -> Record:
        record = self.stream.record(width, f"the parameter line of {name}")
        low, high, initial, mean, sd, kind, phase = record.values[:7].tolist()
        phase = phase if phase <= self.last_phase else -phase
        if kind <= 0 or not (phase > 0 or self.all_priors):
            kind = NO_PRIOR
        else:
            record.only(5, f"PR_type of {name}", [NO_PRIOR, BETA, LOGNORMAL, NORMAL], "this prior")
            record.check(sd > 0, f"The prior of {name} has a standard deviation of {sd:g}.")
            record.check(kind != LOGNORMAL or low > 0, "A lognormal prior needs bounds above zero.")
            possible = kind != BETA or sd**2 < (mean - low) * (high - mean)
            record.check(possible, f"No beta prior of {name} has this mean and spread.")
            self._within(record, name)
        varies: list[float] = []
        if width > 7:
            record.only(7, f"env_var of {name}", [0], "environmental links")
            record.only(12, f"Block of {name}", [0], "time blocks or trends")
            feature = "deviations that are not additive" if may_vary else f"deviations in {name}"
            if record.only(8, f"dev_link of {name}", [0, 2] if may_vary else [0], feature):
                first, last = record.whole(9, "first year"), record.whole(10, "last year")
                record.check(0 < first <= last, f"The deviations run from {first} to {last}.")
                active = 0 < record.values[11] <= self.last_phase
                varies = [first, last, record.values[11] if active else -1]
        self.lines[name] = Line(low, high, initial, mean, sd, kind, phase, *varies)
        return record

    def _within(self, record: Record, name: str) -> None:
        low, high, initial = record.values[:3]
        cause = f"{name} starts at {initial:g}, with bounds of {low:g} and {high:g}."
        record.check(low <= initial <= high and low < high, cause, "Put it between its bounds.")

    def _used(self, name: str, above: float = -np.inf, *, width: int = 14) -> Record:
        """A parameter of the model, which must stay `above` some value."""
        record = self._line(name, width=width)
        self._within(record, name)
        line = self.lines[name]
        least = line.low if line.estimated else line.initial
        record.check(
            least >= above, f"{name} cannot go down to {least:g}.", f"Keep it above {above}."
        )
        return record

    def _held(self, name: str, feature: str, *, zero: bool = False, width: int = 14) -> None:
        """A parameter of something that the model lacks, which must do nothing."""
        record = self._line(name, width=width)
        if self.lines[name].estimated or (zero and self.lines[name].initial):
            remedy = "Give it a negative phase" + " and the value 0" * zero
            raise record.unsupported(f"{feature} ({name})", remedy)

    def _structure(self) -> Record:
        stream = self.stream
        stream.switch("the wtatage.ss switch", [1], "weights from a growth curve")
        stream.switch("the number of growth patterns", [1], "more than one growth pattern")
        stream.switch("the number of platoons", [1], "platoons")
        method = stream.switch("recr_dist_method", [2, 3, 4], "this recruitment distribution")
        self._apportioning = {2: 3, 3: 1, 4: 0}[method]
        stream.number("the spawner-recruitment area option")
        stream.switch("the number of settlements", [1], "more than one settlement")
        stream.number("an unused option")
        settlement = stream.record(4, "the settlement's growth pattern, month, area and age")
        settlement.only(1, "the settlement month", [1], "settlement later in the year")
        settlement.only(3, "the age at settlement", [0], "settlement after age 0")
        stream.switch("the number of block patterns", [0], "time blocks")
        stream.switch("the time-varying bound check", [1, 3], "this bound on deviations")
        return stream.record(5, "the five autogen switches")

    def _biology(self) -> None:
        stream = self.stream
        stream.switch("natM_type", [0], "natural mortality that varies with age")
        stream.switch("GrowthModel", [1], "this growth model")
        for what in ("Amin", "Amax", "the plus group's decay", "a placeholder", "SD_add_to_LAA"):
            stream.number(what)
        stream.number("CV_Growth_Pattern")
        stream.switch("the maturity option", [1, 2, 5], "maturity given in the control file")
        stream.number("the first mature age")
        stream.number("the fecundity option")
        stream.switch("the hermaphroditism option", [0], "hermaphroditism")
        stream.number("the parameter offset approach")
        self._used("M", above=0.001)
        apportioning = [f"RecrDist_{i + 1}" for i in range(self._apportioning)]
        for name in (*GROWTH, *apportioning, *AFTER_GROWTH):
            self._held(name, "estimating growth, maturity or apportioning")
        seasonal = stream.record(10, "the ten seasonal effects")
        if seasonal.values.any():
            raise seasonal.unsupported("seasonal effects on biology", "Set them to 0")

    def _recruitment(self) -> dict[str, Any]:
        stream = self.stream
        stream.switch("the spawner-recruitment option", [3], "a curve other than Beverton-Holt")
        stream.number("the initial steepness switch")
        stream.number("an unused option")
        self._used("log_R0")
        steepness = self._used("h", above=0.2)
        steepness.check(steepness.values[1] <= 1, "Steepness cannot be above 1.")
        sigma = self._line("sigma_R")
        sigma.check(sigma.values[2] > 0, f"sigmaR cannot be {sigma.values[2]:g}.")
        self._held("SR_regime", "recruitment regimes", zero=True)
        self._held("SR_autocorr", "autocorrelated recruitment", zero=True)
        return self._deviations()

    def _deviations(self) -> dict[str, Any]:
        stream = self.stream
        start, end = self.data["year"].values[[0, -2]].tolist()
        earliest = start - self.data["age"].values[-1].item()
        kind = stream.switch("do_recdev", [1, 2], "this form of recruitment deviations")
        main_first = max(stream.integer("first year of main deviations", 0, end - 1), earliest)
        main_last = min(
            stream.integer("last year of main deviations", main_first + 1, MAX_YEAR), end
        )
        phase = stream.record(1, "the phase of the main deviations")
        if not 0 < phase.values[0] <= self.last_phase:
            raise phase.unsupported("fixed main recruitment deviations", "Give them a phase")
        first, last, ramp = main_first, end, [start - 1000, earliest, main_last, end, 1.0]
        if stream.integer("advanced options switch", 0, 1):
            early = stream.integer("first year of early deviations", -MAX_YEAR, main_first)
            if 0 < stream.number("the early deviations' phase") <= self.last_phase and early:
                first = max(early if early > 0 else main_first + early, earliest)
            if not 0 <= stream.number("the late deviations' phase") <= self.last_phase:
                last = main_last
            stream.switch("the lambda of late deviations", [1], "likelihood weights")
            corners = [stream.record(1, "a year of the bias ramp") for _ in range(4)]
            ramp = [corner.values[0] for corner in corners]
            peak = stream.record(1, "the greatest bias adjustment")
            if peak.values[0] in (-1, -2, -3):
                ramp = [earliest - 1, earliest - 1, end, end + 1, float(peak.values[0] != -3)]
            else:
                peak.check(0 <= peak.values[0] <= 1, "The bias adjustment must be from 0 to 1.")
                corners[0].check(ramp == sorted(ramp), "The bias ramp's years are out of order.")
                ramp.append(peak.values[0])
            stream.switch("the period", [0], "recruitment cycles")
            stream.number("the least deviation")
            stream.number("the greatest deviation")
            stream.switch("read_recdevs", [0], "recruitment deviations given in the control file")
        return {
            "deviation_years": ("end", [first, last]),
            "main_years": ("end", [main_first, main_last]),
            "sum_to_zero": int(kind == 1),
            "ramp": ("corner", np.array(ramp, dtype=float)),
        }

    def _fishing(self) -> float:
        stream = self.stream
        stream.number("the F ballpark")
        year = stream.record(1, "the F ballpark's year")
        if year.values[0] >= self.data["year"].values[0]:
            raise year.unsupported("the F ballpark penalty", "Make its year negative")
        stream.switch("F_Method", [3], "an F method other than hybrid")
        most = stream.record(1, "the greatest F")
        most.check(most.values[0] > 0, f"The greatest F cannot be {most.values[0]:g}.")
        stream.number("the number of hybrid iterations")
        return float(most.values[0])

    def _catchability(self) -> None:
        setups: dict[int, Record] = {}
        for record in self.stream.table(6, "a fleet's catchability options"):
            fleet = record.whole(0, "fleet")
            known = 1 <= fleet <= self.data.sizes["fleet"] and fleet not in setups
            record.check(known, f"Fleet {fleet} does not exist, or is listed twice.")
            record.only(1, "the link", [1], "mirrored, power or offset catchability")
            record.only(3, "extra_se", [0, 1], "this extra standard deviation")
            record.only(4, "biasadj", [0], "bias adjustment of catchability")
            record.only(5, "float", [1], "catchability that does not float")
            setups[fleet] = record
        for fleet in range(1, self.data.sizes["fleet"] + 1):
            if fleet not in setups and self.data["index"][fleet - 1].notnull().any():
                cause = f"Fleet {fleet} has an index, but no row of catchability options."
                raise self.stream.error(cause, "Add one above this line.")
        for fleet, record in sorted(setups.items()):
            line = self._line(f"LnQ {fleet}")
            if self.lines[f"LnQ {fleet}"].prior_type:
                raise line.unsupported("a prior on floating catchability", "Set PR_type to 0")
            if record.values[3]:
                self._used(f"extra_sd {fleet}", above=0)

    def _selectivity(self, generated: Record) -> None:
        stream, fleets = self.stream, range(1, self.data.sizes["fleet"] + 1)
        oldest = self.data.sizes["age"] - 1
        last_ages = []
        for kind, pattern in (("size", 0), ("age", 17)):
            for _ in fleets:
                record = stream.record(4, f"a fleet's {kind} selectivity pattern and options")
                record.only(0, f"the {kind} pattern", [pattern], f"this {kind} selectivity pattern")
                record.only(1, "Discard", [0], "retention and discards")
                record.only(2, "Male", [0], "selectivity by sex")
                if pattern:
                    if not 0 <= (last := record.whole(3, "special option")) <= oldest:
                        raise record.unsupported(f"Special = {last}", f"Give 0 to {oldest}")
                    last_ages.append(last or oldest)
        for fleet, last in zip(fleets, last_ages, strict=True):
            self._steps(fleet, last)
        for number in range(1, self.data["ages_theta"].values.max() + 1):
            self._used(f"log_theta {number}")
        for name in [name for name, line in self.lines.items() if line.deviation_first]:
            generated.only(4, "autogen for selectivity", [1], "generated parameter lines")
            self._used(name.replace("step", "step_sd"), above=0, width=7)
            rho = name.replace("step", "step_autocorr")
            self._held(rho, "autocorrelated selectivity", zero=True, width=7)
        stream.switch("its switch", [0], "2D_AR1 selectivity")
        stream.switch("TG_custom", [0], "tagging parameters")

    def _steps(self, fleet: int, last_age: int) -> None:
        selected = False
        for age in range(last_age + 1):
            record = self._line(name := f"step {fleet} {age}", may_vary=True)
            line = self.lines[name]
            if line.initial > -999:
                selected = True
                if line.estimated:
                    self._within(record, name)
            elif selected or line.initial != UNSELECTED or line.estimated or line.deviation_first:
                feature = f"the selectivity code {line.initial:g} here"
                raise record.unsupported(feature, "Use -1000 only for the youngest ages, held")
        record.check(selected, f"Fleet {fleet} selects no age.")

    def _weighting(self) -> None:
        stream = self.stream
        for record in stream.table(3, "a variance adjustment"):
            if record.values[2] != (record.values[0] > 3):  # the first three add, the rest multiply
                raise record.unsupported("variance adjustments", "Apply it in the data file")
        stream.number("the last lambda phase")
        stream.switch("sd_offset", [1], "likelihoods without their log standard deviation")
        for record in stream.table(5, "a lambda"):
            record.only(3, "the lambda", [1], "likelihood weights")
        stream.finish(999, "999")
