"""Find each component's life law: a posterior over its whole hazard curve."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    from orbitrel.analyses.laws.evidence import spans
    from orbitrel.analyses.laws.table import life_laws
    from orbitrel.analyses.parameters.ageing import ageing_priors

    tables, samples, settings = context.tables, context.samples, context.settings
    tables.run_scripts(__package__, "life_laws")
    given = tables.frame("FROM given")
    ageing = ageing_priors(tables.frame("FROM derived.priors"), given["component"])
    evidence = spans(
        samples.tests("life_tests"),
        samples.tests("test_summaries"),
        samples.units(),
        tables.frame("FROM derived.stressed_results"),
        settings.parameters,
    )
    laws, curves = life_laws(given, ageing, evidence, settings.analysis)
    tables.write("life_laws", laws)
    tables.write("life_law_curves", curves)


STAGE = Stage(
    name="life_laws",
    about=__doc__,
    progress="Updating parameters",
    reads=derived(
        "latest_parameters",
        "law_priors",
        "priors",
        "life_tests",
        "test_summaries",
        "stressed_results",
        "unit_lives",
        "spacecraft",
    ),
    settings=("parameters", "analysis", "as_of"),
    subjects=derived("law_priors"),
    writes=derived("life_laws", "life_law_curves"),
    work=work,
)
