"""Looking after a store: `verify`, `snapshots`, `diff`, `rollback`, `gc` and `copy`."""

from typing import Annotated, Any

import typer
from rich.filesize import decimal

import webmill
from webmill.cli import output
from webmill.cli.options import CountOption, JsonOption, SnapshotOption, StoreArgument
from webmill.errors import DamagedStoreError, UserError
from webmill.terminal import plural

commands = typer.Typer()


@commands.command(epilog="Example: webmill verify store")
def verify(store: StoreArgument, snapshot_id: SnapshotOption = None) -> None:
    """Check every file of a snapshot against its checksums."""
    from webmill.store.verify import damage

    opened = webmill.open(store, snapshot_id)
    files = opened.manifest.files
    found = damage(opened.path, files)
    for error in found:
        output.say(f"{error.location} is {error.problem}")
    if found:
        raise DamagedStoreError(
            f"{len(found):,} of {len(files):,} files of snapshot {opened.id} are damaged.\n"
            "Run the build again to repair the store."
        )
    size = decimal(sum(file.size for file in files))
    output.say(f"Snapshot {opened.id} is whole: {len(files):,} files, {size}.")


@commands.command(epilog="Example: webmill snapshots store")
def snapshots(store: StoreArgument, as_json: JsonOption = False) -> None:
    """List a store's snapshots, oldest first."""
    from webmill.store.folder import Store

    folder = Store(store)
    folder.require()
    try:
        published = folder.current()
    except DamagedStoreError as error:  # The ids are then wanted for a rollback.
        published = None
        output.warn(str(error).splitlines()[0])
    rows: list[dict[str, Any]] = []
    for name in folder.snapshots():
        try:
            manifest = folder.manifest(name)
        except DamagedStoreError as error:
            output.warn(str(error).splitlines()[0])
            continue
        rows.append(
            {
                "id": name,
                "created_at": manifest.created_at,
                "documents": manifest.documents,
                "bytes": sum(file.size for file in manifest.files),
                "published": name == published,
            }
        )
    if as_json:
        return output.print_json(rows)
    lines = (
        [
            r["id"],
            r["created_at"],
            r["documents"],
            decimal(r["bytes"]),
            "published" * r["published"],
        ]
        for r in rows
    )
    return output.print_table(["snapshot", "built", "documents", "size", ""], lines)


@commands.command(epilog="Example: webmill diff store")
def diff(
    store: StoreArgument,
    old: Annotated[
        str | None, typer.Argument(metavar="OLD", help="Default: the one that NEW replaced.")
    ] = None,
    new: Annotated[
        str | None, typer.Argument(metavar="NEW", help="Default: the published snapshot.")
    ] = None,
    k: CountOption = 10,
    as_json: JsonOption = False,
) -> None:
    """Show the pages and ranks that changed between two snapshots."""
    newer = webmill.open(store, new)
    if not (old := old or newer.manifest.previous):
        raise UserError(f"{newer.id} is the first snapshot.\nThere is nothing to compare it with.")
    older = webmill.open(store, old)
    changes = newer.diff(older)
    pages = {"added": changes.added, "removed": changes.removed, "changed": changes.changed}
    moves = changes.rank_moves[:k]
    if as_json:
        keys = {name: table["key"] for name, table in pages.items()}
        return output.print_json({"old": older.id, "new": newer.id, **keys, "rank_moves": moves})
    counts = ", ".join(f"{len(table):,} {name}" for name, table in pages.items())
    output.say(f"From {older.id} to {newer.id}: {counts}.")
    for name, table in {**pages, "largest moves in PageRank": moves}.items():
        if len(table):
            output.heading(name.capitalize().replace("pagerank", "PageRank"))
            columns = table.column_names[::-1]
            output.print_table(
                columns, zip(*table.select(columns)[:k].to_pydict().values(), strict=True)
            )
            if len(table) > k:
                output.say((f"and {len(table) - k:,} more", "dim"))
    return None


@commands.command(epilog="Example: webmill rollback store")
def rollback(
    store: StoreArgument,
    snapshot_id: Annotated[
        str | None, typer.Argument(metavar="ID", help="Default: the previous snapshot.")
    ] = None,
) -> None:
    """Publish an earlier snapshot again."""
    from webmill.store.folder import Store
    from webmill.store.switching import roll_back

    manifest = roll_back(Store(store), snapshot_id)
    output.say(f"Published snapshot {manifest.id} again: {plural(manifest.documents, 'document')}.")


@commands.command(epilog="Example: webmill gc store --keep 7")
def gc(
    store: StoreArgument,
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="Keep the newest N snapshots.")] = 3,
    grace: Annotated[
        float,
        typer.Option(min=0, metavar="HOURS", help="Keep anything that was in use this recently."),
    ] = 24,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only report what would be deleted.")
    ] = False,
) -> None:
    """Delete old snapshots, and the files that only they need."""
    from webmill.store.folder import Store
    from webmill.store.garbage import collect_garbage

    gone = collect_garbage(Store(store), keep, grace * 3600, dry_run)
    snapshots, files = (
        plural(len(gone.snapshots), "snapshot"),
        plural(gone.files, "file"),
    )
    verb = "Would delete" if dry_run else "Deleted"
    output.say(f"{verb} {snapshots}: {files}, {decimal(gone.bytes)}.")


@commands.command(epilog="Example: webmill copy store s3://search/store")
def copy(
    store: StoreArgument,
    target: Annotated[
        str,
        typer.Argument(metavar="TARGET", help="A store, or a new or empty folder."),
    ],
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Publish a snapshot elsewhere, sending only the blocks that are missing there."""
    from webmill.store.copying import snapshots
    from webmill.store.folder import Store

    done = snapshots.copy(Store(store), Store(target), snapshot_id)
    if as_json:
        return output.print_json(done._asdict())
    return output.say(
        f"Published snapshot {done.snapshot} at {target}: sent "
        f"{plural(done.files_sent, 'file')} of {decimal(done.bytes_new)} in "
        f"{decimal(done.bytes_sent)}; {done.files_present:,} were there."
    )
