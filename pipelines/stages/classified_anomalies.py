"""Give each anomaly its labels, and count them."""

from orbitrel.pipelines.stage import Context, Stage, derived


def work(context: Context) -> None:
    context.tables.run_scripts(__package__, "labels")


STAGE = Stage(
    name="classified_anomalies",
    about=__doc__,
    progress="Classifying",
    reads=derived(
        "anomalies",
        "given_labels",
        "text_readings",
        "text_models",
        "text_trials",
        "subsystem_terms",
        "cause_terms",
        "uncounted",
    ),
    writes=derived(
        "label_counts",
        "anomalies_with_component",
        "cause_shares",
        "classifier_confusion",
        "classifier_accuracy",
    ),
    views=derived("labels", "labelled_anomalies", "counted_total"),
    work=work,
)
