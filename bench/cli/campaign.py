"""`h2bench campaign`."""

from pathlib import Path
from typing import Annotated

import typer

from bench import flags
from bench.core.errors import BadInput
from bench.flags import option


def campaign(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A campaign's TOML file, or a built-in name.")],
    out: Annotated[
        Path | None, option("DIR", "Its folder, in which it resumes; by default runs/campaign-NAME.")
    ] = None,
    controller_cmd: Annotated[list[str] | None, option("CMD", "Your own controller's command. Repeatable.")] = None,
    assignments: flags.Assignments = None,
    speed: flags.Speed = "lockstep",
    scale_clock: flags.ScaleClock = False,
    workers: Annotated[
        int | None,
        option("N", "Local runs at a time; one a core.", "--workers", "--jobs", "-n", min=1, max=1024),
    ] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and list the runs, and start none.")] = False,
) -> None:
    """Run a grid or a sample of experiments, and rank them in one report."""
    from bench.cli.campaign_run import run_campaign
    from bench.rig.options import Controller, flag_settings, refuse_scaling
    from bench.rig.speed import parse_speed
    from bench.workflows.campaign.cases import Campaign

    if workers and scheduler:
        raise BadInput("--workers is for local runs. With --scheduler, the cluster's threads decide.")
    refuse_scaling(scale_clock and not controller_cmd)
    programs = [Controller.program(line, scale_clock) for line in controller_cmd or ()]
    chosen = Campaign(file, programs, flag_settings(assignments), parse_speed(speed))
    raise typer.Exit(run_campaign(chosen, out or Path("runs", f"campaign-{chosen.name}"), workers, scheduler, dry_run))
