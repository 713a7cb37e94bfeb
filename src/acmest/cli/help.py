"""Each command's --help: its options by topic, and an example."""

import re
from typing import Any

from typer.core import TyperCommand

from acmest.flags import OWN_FLAGS

_TOPICS = {
    "What to estimate": "by period species size group group_column facility fraction_searched count interval searches",
    "Uneven deaths": "between_units",
    "Rates": "turbines megawatts years threshold per",
    "Treatments": "treatment control default_treatment pool_effects reduction reductions rotation",
    "The permit": "limit level annual_rate window short_term_alpha reversion_factor reversion_alpha total_years",
    "The years to come": "project detection rho true_rate risk",
    "The model": "persistence proficiency formulas persistence_by proficiency_by pool_sizes fixed heterogeneity "
    "parameter published published_level total first",
    "Area shares": "family area_family borrow equal_turbines distances plots turbine_points distance_unit plot_unit",
    "The designs": "fit intervals turbine_shares area_shares trial_sizes plot_radii roads_and_pads "
    "units span deaths unit_cv arrivals avoid",
    "Costs and targets": "search_cost area_cost hectare_cost carcass_cost min_detection confidence max_cv budget",
    "Uncertainty": "interval_level inference priors prior kind mix parametric estimator replicates runs seed",
    "Reading": "settings tables sheet columns ignore_columns missing keep drop check_days detection_level "
    "round_days clearing date_order persistence_unit tz ignore_time blind weight season_share",
    "Output": "json report title export export_shares export_draws save write_settings write_genest compare "
    "plot plot_bias plot_coverage plot_distances plot_share_within plot_ground unit write_trial write_site separate "
    "folder browser",
    "Running": "port threads scheduler checkpoint progress help",
}
_TOPIC_OF = {name: topic for topic, names in _TOPICS.items() for name in names.split()}
_ELSEWHERE = {
    "design": {"turbines": "The designs", "size": "Area shares"},
    "permit": {"turbines": "The designs", "group": "The designs", "fraction_searched": "Reading"},
    "absence": {"detection": "What to estimate", "weight": "What to estimate"},
    "estimate": {"arrivals": "Uneven deaths"},
    "batch": {"arrivals": "Uneven deaths"},
    "treatments": {"by": "Treatments"},
    "experiment": {"interval": "The designs"},
    "demo": {"plots": "Output"},
    "area": {"size": "Output"},
}
_PLACEHOLDERS = {"int": "N", "float": "NUMBER", "path": "PATH"}
_EXAMPLES = {
    "app": "app --folder projects",
    "demo": "demo --write-site site",
    "check": "check site",
    "fit": "fit trial.csv --interval 7 --count 5 --save fit.json",
    "posterior": "posterior fit.json --interval 7 --count 0:10",
    "estimate": "estimate site --by Species --turbines 20 --report site.html",
    "treatments": "treatments site --by Treatment --control control --report experiment.html",
    "experiment": "experiment --units 20 --deaths 600 --unit-cv 1 --reductions 0.5 --rotation 7",
    "area": "area carcasses.csv plots.csv --export-draws DWP.csv",
    "absence": "absence --count 0 --detection 125.1,901.6",
    "permit": "permit years.csv --limit 60 --annual-rate 2 --project 30",
    "triggers": "triggers --true-rate 1,2,4 --detection 0.3,0.25,0.35 --limit 60",
    "simulate": "simulate study.toml --runs 200 --plot-bias bias.png",
    "design": "design fit.json --turbine-shares 0.5,1 --min-detection 0.25",
    "schedule": "schedule fit.json --searches 20 --span 182",
    "batch": "batch north south --export fleet.xlsx",
}


class Command(TyperCommand):
    def _topic(self, name: str) -> str:
        if name == "level" and self.name not in ("permit", "triggers"):
            return "Uncertainty"
        return _ELSEWHERE.get(str(self.name), {}).get(name) or _TOPIC_OF[name]

    def invoke(self, ctx: Any) -> object:
        OWN_FLAGS.set(frozenset(flag for parameter in self.params for flag in parameter.opts))
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_shown(each) for each in self.params if each.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records: dict[str, list[tuple[str, str]]] = {topic: [] for topic in ("Arguments", *_TOPICS)}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                records["Arguments"].append((str(parameter.name).upper(), getattr(parameter, "help", "")))
            elif record := parameter.get_help_record(ctx):
                records[self._topic(str(parameter.name))].append(
                    (_with_placeholder(record[0], str(parameter.name)), record[1])
                )
        with formatter.section("Example"):
            formatter.write(f"  acmest {_EXAMPLES[str(self.name)]}\n")
        for topic in filter(records.get, records):
            with formatter.section(topic):
                formatter.write_dl(records[topic])


def _with_placeholder(flags: str, name: str) -> str:
    """Typer shows a value's Python type."""
    return re.sub(r"<(.+)>", lambda kind: _PLACEHOLDERS.get(kind[1]) or name.rpartition("_")[2].upper(), flags)


def _shown(argument: Any) -> str:
    name = argument.name.upper() + ("..." if argument.nargs != 1 else "")
    return name if argument.required else f"[{name}]"
