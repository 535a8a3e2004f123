"""From finished stages to a current release: by a run, or by a person's decision."""

import getpass

from orbitrel.errors import OrbitrelError
from orbitrel.pipelines import stages
from orbitrel.pipelines.models import ModelResult, evaluate_model, list_models, model_files
from orbitrel.pipelines.result import RunResult, gather_result
from orbitrel.pipelines.run import Run
from orbitrel.project import Project
from orbitrel.release import Release
from orbitrel.warehouse import release_log, releases
from orbitrel.warehouse.checks import Findings, examine, require_sound
from orbitrel.warehouse.releases import Publication
from orbitrel.warehouse.snapshot import Snapshot, open_snapshot
from orbitrel.warehouse.views import create_views


def candidate(run: Run) -> Publication:
    """Write the release folder, unseen as yet.

    Selecting only the last assets skips the checks before them, so any not yet made are made here.
    """
    if run.publication is None:
        earlier = [stage.name for stage in stages.STAGES]
        stages.require_fresh(run, earlier)
        findings = {c: text for stage in earlier for c, text in stages.check(run, stage).items()}
        require_sound(findings)
        run.request.say("Publishing")
        warnings = [text for text in findings.values() if text]
        run.publication = releases.stage_release(run.snapshot, run.settings, warnings)
    return run.publication


def model_result(run: Run, name: str) -> ModelResult:
    if name not in run.model_results:
        publication = candidate(run)
        run.model_results[name] = evaluate_model(
            run.snapshot, name, run.models[name], publication.current, publication.latest
        )
    return run.model_results[name]


def _finish(snapshot: Snapshot, models: list[str]) -> Findings:
    list_models(snapshot, models)
    create_views(snapshot, "release", script="release_views.sql")
    findings = examine(snapshot.connection, ["release"])
    require_sound(findings)
    return findings


def publish(run: Run) -> tuple[RunResult, Findings]:
    """Swap the warehouse in, with the release and every model's results."""
    publication = candidate(run)
    models = [model_result(run, name) for name in run.models]
    findings = _finish(run.snapshot, list(run.models))
    result = gather_result(run, publication, models)
    releases.commit(run.snapshot, publication)
    return result, findings


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise OrbitrelError("Say who decides, with --by.") from None


def make_current(
    project: Project, release_id: str | None, by: str | None, reason: str | None
) -> Release:
    """Approve the release that waits, or this one; or go back to one that was current before."""
    if project.current_release_id() is None:  # Say so before anything is made in a wrong folder.
        Release.load(project.root)
    with open_snapshot(project, lambda _: None) as snapshot:
        if snapshot.is_migrated:
            raise OrbitrelError(
                f"{project.warehouse} is missing, or from an earlier orbitrel. Use `orbitrel run` "
                "first; nothing was changed."
            )
        pending = release_log.pending_id(snapshot.connection)
        if not (release_id or pending):
            raise OrbitrelError("No release waits for approval. See `orbitrel releases list`.")
        if not release_id and release_log.has_replaced_another(snapshot.connection):
            raise OrbitrelError(
                f"Release {pending} has replaced another that was waiting. See `orbitrel releases "
                f"diff {pending}`, then name it: `orbitrel releases approve {pending}`."
            )
        release = Release.load(project.root, release_id or pending)
        release.verify()
        if release.id == release_log.current_id(snapshot.connection):
            raise OrbitrelError(f"Release {release.id} is current already.")
        sql = "SELECT action FROM store.release_log WHERE release_id = ?"
        actions = {
            action for (action,) in snapshot.connection.execute(sql, [release.id]).fetchall()
        }
        if not actions:
            raise OrbitrelError(f"The warehouse has no release {release.id}. Use `orbitrel run`.")
        if release.id != pending and actions == {"held"}:
            raise OrbitrelError(
                f"Release {release.id} was never current, and the records or settings have changed "
                "since it was held. Bring those back and run again, or approve another."
            )
        action = "approved" if release.id == pending else "restored"
        release_log.record(snapshot, release.id, action, (by or "").strip() or _user(), reason)
        models = model_files(project)
        for name, path in models.items():
            evaluate_model(snapshot, name, path, release, None)
        _finish(snapshot, list(models))
        releases.commit(snapshot, Publication(release, release))
    return release
