"""`kdvrun converge`."""

import shlex

from kdvrun.cli import common


@common.examples(
    "converge cnoidal --set schemes=[standard,geometric,spectral]", "converge wave.yaml"
)
def converge(
    config: common.Config,
    out: common.Out = None,
    overrides: common.Set = None,
    as_json: common.Json = False,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    force: common.Force = False,
    plugin: common.Plugin = None,
) -> None:
    """Measure each scheme's orders in space and in time.

    The grids lie around the config's own. To choose them, sweep domain.points or time.step.
    """
    from kdvrun.api import converging
    from kdvrun.report.tables.convergence import study_records, study_tables

    with common.using_plugins(plugin):
        study = converging.converge(
            config,
            out=out,
            overrides=overrides or (),
            workers=workers,
            cluster=cluster,
            force=force,
            progress=True,
        )
    if as_json:
        common.print_json(study_records(study))
    else:
        common.print_tables(study_tables(study))
    common.say_failures(study.failures)
    common.say(f"\nFiles are in {study.folder}\nNext: kdvrun plot {shlex.quote(str(study.folder))}")
    if not study.ok:
        common.leave(common.FAILED)


COMMANDS: common.Commands = {"converge": converge}
