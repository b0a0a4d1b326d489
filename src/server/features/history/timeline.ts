import type { RecordKey } from "../../../core/model.ts";
import type { Rights } from "../../access/caller.ts";
import { Ancestry } from "../../access/inheritance.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import {
  countVersionsBefore,
  type Kept,
  type Version,
  type VersionMark,
  versionsBefore,
} from "../../store/history/versions.ts";
import { readRecords } from "../../store/records.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import { NEWEST } from "./paging.ts";

const markOf = ({ _createdAt, _version }: StoredRecord): VersionMark => [_createdAt, _version];
const isBefore = (a: VersionMark, b: VersionMark): boolean => a[0] < b[0] || (a[0] === b[0] && a[1] < b[1]);

function asIfFirst({ record, authorship }: Version): Version {
  return { record, authorship: authorship && { ...authorship, changedFields: Object.keys(record.data) } };
}

/** One record's versions, as one caller may see them: none unless it may read the latest, and then each that it may. */
export class Timeline {
  private constructor(
    private readonly kept: Kept,
    private readonly rights: Rights,
    private readonly ancestry: Ancestry,
    /** Undefined if the caller may see no version. */
    readonly latest: StoredRecord | undefined,
  ) {}

  /** `current` is the record or its tombstone. Its versions can outlast both. */
  static async open(
    kept: Kept,
    { container, rights }: Opened,
    key: RecordKey,
    current: StoredRecord | undefined,
  ): Promise<Timeline> {
    // A rule that follows a relation asks who the version's project, say, names today.
    const ancestry = new Ancestry(container, (keys) => readRecords(kept.tx, container, keys));
    let latest = current;
    if (!latest) {
      const { done, value } = await versionsBefore(kept, key, NEWEST.mark).next();
      if (!done) latest = value.record;
    }
    if (latest && (latest._deleted || !current)) latest = await ancestry.refresh(latest);
    return new Timeline(kept, rights, ancestry, latest && rights.canRead(latest) ? latest : undefined);
  }

  /** The versions on record before a mark, newest first. */
  async *recorded(mark: VersionMark): AsyncGenerator<Version> {
    if (!this.latest) return;
    for await (const version of versionsBefore(this.kept, this.latest, mark)) {
      if (this.rights.canRead(await this.ancestry.refresh(version.record))) yield version;
    }
  }

  /**
   * As `recorded`, for the audit log. A list of changed fields tells of the version before, so where the caller may
   * not read that one, every field of the new version counts as changed, and no other.
   */
  async *changes(mark: VersionMark): AsyncGenerator<Version> {
    const { latest, rights } = this;
    if (!latest) return;
    if (rights.readsAll(latest.collection)) return yield* this.recorded(mark);
    let later: Version | undefined;
    for await (const version of versionsBefore(this.kept, latest, mark)) {
      const isReadable = rights.canRead(await this.ancestry.refresh(version.record));
      if (later) yield isReadable ? later : asIfFirst(later);
      later = isReadable ? version : undefined;
    }
    if (later) yield asIfFirst(later);
  }

  /** As `recorded`, but always with the latest version, however old it is. */
  async *versions(mark: VersionMark = NEWEST.mark): AsyncGenerator<Version> {
    const { latest } = this;
    if (!latest) return;
    const fromLatest = isBefore(markOf(latest), mark);
    if (fromLatest) yield { record: latest, authorship: null };
    yield* this.recorded(fromLatest ? markOf(latest) : mark);
  }

  async count(): Promise<number> {
    const { latest } = this;
    if (latest && this.rights.readsAll(latest.collection)) {
      return 1 + (await countVersionsBefore(this.kept, latest, markOf(latest)));
    }
    let count = 0;
    for await (const _ of this.versions()) count++;
    return count;
  }
}
