"""Stock Synthesis's control file: the parameters, and the options of recruitment and fishing."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from zoo.files.limits import MAX_YEAR
from zoo.models.hake.files.stream import Record, Stream
from zoo.models.hake.lines import UNSELECTED, faults, kind_of, with_lines
from zoo.models.hake.priors import BETA, LOGNORMAL, NO_PRIOR, NORMAL, Line

GROWTH = (
    *("L_at_Amin", "L_at_Amax", "VonBert_K", "CV_young", "CV_old", "Wtlen_1", "Wtlen_2"),
    *("Mat50%", "Mat_slope", "Eggs_intercept", "Eggs_slope"),
)
AFTER_GROWTH = ("CohortGrowDev", "FracFemale")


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
    _varying: list[str] = field(default_factory=list)

    def read(self) -> xr.Dataset:
        """The data with the ``parameters`` table and the options added."""
        generated = self._structure()
        self._biology()
        options = self._recruitment() | {"max_f": self._fishing()}
        self._catchability()
        self._selectivity(generated)
        self._weighting()
        return with_lines(self.data.assign(options), self.lines)

    def _line(self, name: str, *, width: int = 14) -> Record:
        record = self.stream.record(width, f"the parameter line of {name}")
        low, high, initial, mean, sd, kind, phase = record.values[:7].tolist()
        estimated, prior, years = 0 < phase <= self.last_phase, [0.0, 0.0, NO_PRIOR], []
        if kind > 0 and (estimated or self.all_priors):
            record.only(5, f"PR_type of {name}", [NO_PRIOR, BETA, LOGNORMAL, NORMAL], "this prior")
            prior = [mean, sd, kind]
        if width > 7:
            record.only(7, f"env_var of {name}", [0], "environmental links")
            record.only(12, f"Block of {name}", [0], "time blocks or trends")
            step = kind_of(name) == "step"
            feature = "deviations that are not additive" if step else f"deviations in {name}"
            if record.only(8, f"dev_link of {name}", [0, 2] if step else [0], feature):
                record.check(record.values[9], "These deviations have no first year.")
                self._varying.append(name)
                years = record.values[9:11].tolist() * (
                    0 < record.values[11].item() <= self.last_phase
                )
        self.lines[name] = Line._make([low, high, initial, *prior, estimated, *(years or [0, 0])])
        for fault in faults(name, self.lines[name], self.lines):
            raise record.row.error(*fault)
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
        self._line("M")
        apportioning = [f"RecrDist_{i + 1}" for i in range(self._apportioning)]
        for name in (*GROWTH, *apportioning, *AFTER_GROWTH):
            self._held(name, "estimating growth, maturity or apportioning")
        seasonal = stream.record(10, "the ten seasonal effects")
        if seasonal.values.any():
            raise seasonal.unsupported("seasonal effects on biology", "Set them to 0")

    def _recruitment(self) -> dict[str, object]:
        stream = self.stream
        stream.switch("the spawner-recruitment option", [3], "a curve other than Beverton-Holt")
        stream.number("the initial steepness switch")
        stream.number("an unused option")
        for name in ("log_R0", "h", "sigma_R"):
            self._line(name)
        self._held("SR_regime", "recruitment regimes", zero=True)
        self._held("SR_autocorr", "autocorrelated recruitment", zero=True)
        return self._deviations()

    def _deviations(self) -> dict[str, object]:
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
                self._line(f"extra_sd {fleet}")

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
            for age in range(last + 1):
                record = self._line(f"step {fleet} {age}")
            record.check(record.values[2] != UNSELECTED, f"Fleet {fleet} selects no age.")
        for number in range(1, self.data["ages_theta"].values.max() + 1):
            self._line(f"log_theta {number}")
        for name in self._varying:
            generated.only(4, "autogen for selectivity", [1], "generated parameter lines")
            self._line(sd := name.replace("step", "step_sd"), width=7)
            rho = name.replace("step", "step_autocorr")
            self._held(rho, "autocorrelated selectivity", zero=True, width=7)
            if not self.lines[name].deviation_first:
                del self.lines[sd]
        stream.switch("its switch", [0], "2D_AR1 selectivity")
        stream.switch("TG_custom", [0], "tagging parameters")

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
